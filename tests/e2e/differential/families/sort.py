"""SORT, and the keys that its patterns read."""

FORMS = [
    "(SORT|SORT_RO) (<list>|<set>|<zset>) [LIMIT <index> <index>] [ASC|DESC] (ALPHA|[ALPHA])",
    "SORT (<list>|<set>|<zset>) [BY <lookup>] [LIMIT <index> <index>] [{GET <lookup>}] "
    "[ASC|DESC] [ALPHA] [STORE <list>]",
    "SORT_RO (<list>|<set>|<zset>) BY <lookup> [GET <lookup>] [DESC]",
    "SET <weight> <score>",
    "HSET <record> rank <score>",
]
