"""Commands on keys of any type, and on databases."""

FORMS = [
    "(DEL|UNLINK) <key> [<key>]",
    "(EXISTS|TOUCH) {<key>}",
    "TYPE <key>",
    "(RENAME|RENAMENX) <key> <kin>",
    "COPY <key> <kin> [DB <db>] [REPLACE]",
    "MOVE <key> <db>",
    "(RANDOMKEY|DBSIZE)",
    "KEYS <pattern>",
    "SCAN <cursor> [MATCH <pattern>] [COUNT <count>] [TYPE (string|list|SET|zset|hash|stream)]",
    "OBJECT (ENCODING|IDLETIME|FREQ|REFCOUNT) <key>",
    "DUMP <key>",
    "RESTORE <key> (0|0|<ms>) <payload> [REPLACE] [IDLETIME <count>|FREQ <count>]",
    "RESTORE <key> <unix_ms> <payload> ABSTTL [REPLACE]",
]

# Drawn seldom, since each leaves the run with little data to work on.
DATABASE_FORMS = [
    "SELECT <db>",
    "SWAPDB <db> <db>",
    "(FLUSHDB|FLUSHALL) [SYNC|ASYNC]",
]
