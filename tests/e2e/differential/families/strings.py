"""Strings, counters and LCS."""

FORMS = [
    "SET <string> <value>",
    "SET <string> <integer>",
    "SET <string> <value> [NX|XX] [GET] [EX <seconds>|PX <ms>|EXAT <unix>|PXAT "
    "<unix_ms>|KEEPTTL]",
    "SET <string> <value> {(NX|XX|GET|KEEPTTL|PERSIST|EX <seconds>|PXAT <unix_ms>)}",
    "SETNX <string> <value>",
    "SETEX <string> <seconds> <value>",
    "PSETEX <string> <ms> <value>",
    "MSET {<string> <value>}",
    "MSETNX {<string> <value>}",
    "(GET|GETDEL|STRLEN) <string>",
    "GETSET <string> <value>",
    "GETEX <string> [EX <seconds>|PX <ms>|EXAT <unix>|PXAT <unix_ms>|PERSIST] [PERSIST|EX "
    "<seconds>]",
    "MGET {<string>}",
    "APPEND <string> <value>",
    "SETRANGE <string> <offset> <value>",
    "(GETRANGE|SUBSTR) <string> <index> <index>",
    "(INCR|DECR) <string>",
    "(INCRBY|DECRBY) <string> <integer>",
    "INCRBYFLOAT <string> <float>",
    "LCS <string> <string> [LEN] [IDX] [MINMATCHLEN <count>] [WITHMATCHLEN]",
]
