"""Bitmaps and bit fields."""

FORMS = [
    "SETBIT <string> <offset> (0|1)",
    "GETBIT <string> <offset>",
    "BITCOUNT <string> [<index> <index> [BYTE|BIT]]",
    "BITPOS <string> (0|1) [<index> [<index> [BYTE|BIT]]]",
    "BITOP (AND|OR|XOR) <string> {<string>}",
    "BITOP NOT <string> <string>",
    "BITFIELD <string> {[OVERFLOW (WRAP|SAT|FAIL)] (GET <width> <slot>|(SET|INCRBY) <width> "
    "<slot> <integer>)}",
    "BITFIELD_RO <string> {GET <width> <slot>}",
]
