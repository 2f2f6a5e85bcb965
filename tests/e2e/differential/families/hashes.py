"""Hashes."""

FORMS = [
    "(HSET|HMSET) <hash> {<member> <value>}",
    "HSET <hash> {<member> <integer>}",
    "HSETNX <hash> <member> <value>",
    "(HGET|HEXISTS|HSTRLEN) <hash> <member>",
    "HMGET <hash> {<member>}",
    "HDEL <hash> {<member>}",
    "(HLEN|HKEYS|HVALS|HGETALL) <hash>",
    "HINCRBY <hash> <member> <integer>",
    "HINCRBYFLOAT <hash> <member> <float>",
    "HRANDFIELD <hash> [<signed_count> [WITHVALUES]]",
    "HSCAN <hash> <cursor> [MATCH <pattern>] [COUNT <count>]",
]
