"""Lists, with their blocking forms."""

FORMS = [
    "(LPUSH|RPUSH) <list> {<member>}",
    "(LPUSH|RPUSH) <list> {<member> <value>}",
    "(LPUSH|RPUSH|LPUSHX|RPUSHX) <list> {<integer>}",
    "(LPOP|RPOP) <list> [<count>]",
    "LLEN <list>",
    "LINDEX <list> <index>",
    "LRANGE <list> <index> <index>",
    "LSET <list> <index> <value>",
    "LINSERT <list> (BEFORE|AFTER) <member> <value>",
    "LREM <list> <signed_count> <member>",
    "LTRIM <list> (0|1|<index>) (-1|-2|<index>)",
    "LPOS <list> <member> [RANK <signed_count>] [COUNT <count>] [MAXLEN <count>]",
    "RPOPLPUSH <list> <list>",
    "LMOVE <list> <list> (LEFT|RIGHT) (LEFT|RIGHT)",
    "LMPOP #{<list>} (LEFT|RIGHT) [COUNT <count>]",
]

BLOCKING_FORMS = [
    "(BLPOP|BRPOP) {<list>} <timeout>",
    "BRPOPLPUSH <list> <list> <timeout>",
    "BLMOVE <list> <list> (LEFT|RIGHT) (LEFT|RIGHT) <timeout>",
    "BLMPOP <timeout> #{<list>} (LEFT|RIGHT) [COUNT <count>]",
]
FORMS += BLOCKING_FORMS
