"""Sorted sets, with their blocking forms. Ranges by name use keys whose scores are all equal."""

FORMS = [
    "ZADD <zset> {<score> <member>}",
    "ZADD <zset> {<score> <member> <score> <count>}",
    "ZADD <zset> [NX|XX] [GT|LT] [CH] {<score> <member>}",
    "ZADD <zset> [NX|XX] [GT|LT] INCR <score> <member>",
    "ZADD <lex> {0 <member> 0 <member>}",
    "ZINCRBY <zset> <score> <member>",
    "(ZREM|ZMSCORE) <zset> {<member>}",
    "(ZSCORE|ZRANK|ZREVRANK) <zset> <member>",
    "ZCARD <zset>",
    "(ZCOUNT|ZREMRANGEBYSCORE) <zset> <score_bound> <score_bound>",
    "(ZLEXCOUNT|ZREMRANGEBYLEX) <lex> <lex_bound> <lex_bound>",
    "ZREMRANGEBYRANK <zset> <index> <index>",
    "(ZRANGE|ZREVRANGE) <zset> <index> <index> [WITHSCORES]",
    "(ZRANGEBYSCORE|ZREVRANGEBYSCORE) <zset> <score_bound> <score_bound> [WITHSCORES] [LIMIT "
    "<index> <index>]",
    "(ZRANGEBYLEX|ZREVRANGEBYLEX) <lex> <lex_bound> <lex_bound> [LIMIT <index> <index>]",
    "(ZRANGE|ZRANGESTORE <zset>) <zset> <index> <index> [REV] [WITHSCORES|LIMIT <index> "
    "<index>]",
    "(ZRANGE|ZRANGESTORE <zset>) <zset> <score_bound> <score_bound> BYSCORE [REV] [LIMIT "
    "<index> <index>] [WITHSCORES]",
    "(ZRANGE|ZRANGESTORE <lex>) <lex> <lex_bound> <lex_bound> BYLEX [REV] [LIMIT <index> "
    "<index>]",
    "(ZPOPMIN|ZPOPMAX) <zset> [<count>]",
    "ZMPOP #{<zset>} (MIN|MAX) [COUNT <count>]",
    "ZRANDMEMBER <zset> [<signed_count> [WITHSCORES]]",
    "(ZUNION|ZINTER) #{(<zset>|<zset>|<set>)} [WEIGHTS <weights>] [AGGREGATE (SUM|MIN|MAX)] "
    "[WITHSCORES]",
    "(ZUNIONSTORE|ZINTERSTORE) <zset> #{(<zset>|<zset>|<set>)} [WEIGHTS <weights>] [AGGREGATE "
    "(SUM|MIN|MAX)]",
    "(ZDIFF|ZDIFFSTORE <zset>) #{(<zset>|<zset>|<set>)} [WITHSCORES]",
    "ZINTERCARD #{(<zset>|<set>)} [LIMIT <count>]",
    "ZSCAN <zset> <cursor> [MATCH <pattern>] [COUNT <count>]",
]

BLOCKING_FORMS = [
    "(BZPOPMIN|BZPOPMAX) {<zset>} <timeout>",
    "BZMPOP <timeout> #{<zset>} (MIN|MAX) [COUNT <count>]",
]
FORMS += BLOCKING_FORMS
