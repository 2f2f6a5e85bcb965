"""Sets."""

FORMS = [
    "SADD <set> {<member>}",
    "SADD <set> {<member> <integer>}",
    "SADD <set> {<count>}",
    "(SREM|SMISMEMBER) <set> {<member>}",
    "SISMEMBER <set> <member>",
    "(SCARD|SMEMBERS) <set>",
    "SMOVE <set> <set> <member>",
    "SPOP <set> [<count>]",
    "SRANDMEMBER <set> [<signed_count>]",
    "(SINTER|SUNION|SDIFF) {<set>}",
    "(SINTERSTORE|SUNIONSTORE|SDIFFSTORE) <set> {<set>}",
    "SINTERCARD #{<set>} [LIMIT <count>]",
    "SSCAN <set> <cursor> [MATCH <pattern>] [COUNT <count>]",
]
