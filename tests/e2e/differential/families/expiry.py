"""Setting and reading expiry times."""

FORMS = [
    "EXPIRE <key> <seconds> [NX|XX|GT|LT] [XX|GT|LT]",
    "PEXPIRE <key> <ms> [NX|XX|GT|LT]",
    "EXPIREAT <key> <unix> [NX|XX|GT|LT]",
    "PEXPIREAT <key> <unix_ms> [NX|XX|GT|LT] [XX]",
    "(TTL|PTTL|EXPIRETIME|PEXPIRETIME) <key>",
    "PERSIST <key>",
]
