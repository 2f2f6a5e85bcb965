"""SORT beside a real Redis."""

import pytest

from same_replies import assert_same_replies

SCRIPT = """
    RPUSH list 3 1 10 2 -4.5 1e1 inf ''
    SADD set 3 1 2 x
    ZADD zset 1 3 2 1 3 2
    MSET w:1 30 w:2 20 w:3 20 w:x 5 n:1 one n:2 two n:3 three
    HSET h:1 f 7 g first
    HSET h:2 f -1
    SORT list
    SORT list DESC LIMIT 1 3
    SORT list ALPHA DESC ASC
    SORT list LIMIT -5 2
    SORT list LIMIT 2 -7
    SORT list LIMIT 2 0
    SORT list LIMIT 9223372036854775807 9223372036854775807
    SORT list LIMIT 1 9223372036854775807
    SORT list LIMIT x 1
    SORT list LIMIT 1
    SORT set
    SORT set LIMIT 0 0
    SORT set BY w:*
    SORT set BY n:*
    SORT set BY n:* ALPHA DESC
    SORT zset BY h:*->f GET '#' GET h:*->g GET n:* GET h:* GET n:*->f GET h:*-> GET plain
    SORT list BY nosort LIMIT 1 3
    SORT list BY nosort DESC LIMIT 1 3
    SORT list BY nosort DESC LIMIT 100 3
    SORT zset BY nosort BY w:* DESC LIMIT 1 -1
    SORT set BY nosort DESC STORE out
    LRANGE out 0 -1
    SORT zset GET '#' GET h:*->g STORE zset
    LRANGE zset 0 -1
    SORT missing STORE out
    EXISTS out
    SORT missing
    SORT h:1
    SORT n:1 nonsense
    SORT_RO list LIMIT 0 2 GET n:*
    SORT_RO list STORE out
"""


@pytest.mark.parametrize("protocol", [2, 3])
def test_sort_gets_the_replies_of_redis(daemon, redis_server, protocol):
    assert_same_replies(daemon, redis_server, SCRIPT, protocol)
