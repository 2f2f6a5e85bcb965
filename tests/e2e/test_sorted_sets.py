"""Sorted sets beside a real Redis: edge cases, waiting clients and limits."""

import pytest

from harness import Error, wait_until
from harness.resp import NULL_ARRAY
from same_replies import assert_same_replies

SCORES = """
    ZADD z 1 a 2 b 3 c 3 d -inf low +inf high 0.1 tenth 1e300 huge -2.5 17
    ZADD z NX XX 1 a
    ZADD z GT LT 1 a
    ZADD z NX GT 1 a
    ZADD z INCR 1 a 2 b
    ZADD z NX CH
    ZADD z 1 a 2
    ZADD z 9 new nan b
    ZADD z 1e999 a
    ZADD z ' 1' a
    ZADD text nan a
    ZADD text 1 a
    ZADD missing XX 1 a
    ZADD missing XX INCR 1 a
    EXISTS missing
    ZADD z CH 5 twice 6 twice 5 twice
    ZADD z GT CH 0 a 7 b 1 fresh
    ZADD z LT INCR 1 a
    ZADD z GT INCR 0 a
    ZADD z INCR 0 a
    ZADD z NX INCR -inf high
    ZINCRBY z -inf high
    ZINCRBY z 0.2 tenth
    ZINCRBY z nx a
    ZADD z -0 zero
    ZMSCORE z zero a nobody high 17
    ZMSCORE missing a
    ZRANK z d
    ZREVRANK z d
    ZRANK z nobody
    ZREM z a a nobody
    ZRANGE z 0 -1 WITHSCORES
    OBJECT ENCODING z
"""

RANGES = """
    ZADD z 1 a 2 b 3 c 3 d 4 e -inf low +inf high
    ZRANGE z -9223372036854775808 9223372036854775807
    ZRANGE z 1 -2 REV WITHSCORES
    ZRANGE z 0 -1000
    ZRANGE z 0 1 LIMIT 0 1
    ZRANGE z 0 1 LIMIT 1 -1
    ZRANGE z 0 1 REV REV
    ZRANGE z 0 1 BYSCORE BYLEX
    ZRANGE z (1 3 BYSCORE LIMIT 1 5
    ZRANGE z +inf (3 BYSCORE REV LIMIT 1 1
    ZRANGE z - + BYLEX WITHSCORES
    ZREVRANGE z 0 2 BYSCORE
    ZREVRANGE z 0 2 WITHSCORES
    ZRANGEBYSCORE z (-inf (+inf LIMIT 0 -5
    ZRANGEBYSCORE z -inf +inf LIMIT -1 2
    ZRANGEBYSCORE z -inf +inf LIMIT 0 0
    ZRANGEBYSCORE z 3 (3
    ZRANGEBYSCORE text nan 1
    ZREVRANGEBYSCORE z 3 3
    ZCOUNT z '' 1e999
    ZCOUNT z ( ' 3'
    ZCOUNT z 4 1
    ZRANGESTORE copy z 4 2 BYSCORE REV
    ZRANGE copy 0 -1 WITHSCORES
    ZRANGESTORE copy z 0 -1 WITHSCORES
    ZRANGESTORE copy missing 0 -1
    EXISTS copy
    ZREMRANGEBYSCORE z (1 3
    ZREMRANGEBYRANK z -2 -1
    ZRANGESTORE z z 0 1
    ZRANGE z 0 -1
    ZADD names 0 '' 0 a 0 aa 0 b 0 10 0 9
    ZRANGEBYLEX names [ (b
    ZRANGEBYLEX names ( + LIMIT 1 2
    ZREVRANGEBYLEX names [aa -
    ZLEXCOUNT names + -
    ZLEXCOUNT names - -
    ZLEXCOUNT names a b
    ZLEXCOUNT names -a +
    ZREMRANGEBYLEX names - +
    EXISTS names
"""

POPS = """
    ZADD z 1 a 2 b 3 c 4 d 5 e 6 f 7 g 8 h 9 i 10 j
    ZPOPMIN z
    ZPOPMAX z 2
    ZPOPMIN z 0
    ZPOPMIN z -1
    ZPOPMIN z 1 2
    ZPOPMIN text 0
    ZPOPMAX missing
    ZMPOP 2 missing z MAX COUNT 2
    ZMPOP 2 text z MIN
    ZMPOP 1 missing MIN
    ZMPOP 0 z MIN
    ZMPOP 9223372036854775807 z MIN
    ZMPOP 1 z MIDDLE
    ZMPOP 1 z MIN COUNT 0
    ZMPOP 1 z MIN COUNT 1 COUNT 1
    BZPOPMIN missing z text 0
    BZPOPMAX z -1
    BZPOPMAX missing 0.01
    BZMPOP never 0 z MIN
    BZMPOP 0 1 z MIN
    MULTI
    BZPOPMIN missing 0
    BZMPOP 0 1 missing MAX
    EXEC
    ZPOPMAX z 9223372036854775807
    EXISTS z
    ZADD one 1.5 a
    ZRANDMEMBER one -2 WITHSCORES
    ZRANDMEMBER one 5
    ZSCAN one 0 MATCH a*
"""

ALGEBRA = """
    ZADD z 1 a 2 b 3 c +inf top -inf bottom
    ZADD y 10 b 0.1 c -inf top 5 17
    SADD s a c 17
    ZUNION 3 z y s WITHSCORES
    ZUNION 2 z y WEIGHTS 0 -1 AGGREGATE MAX WITHSCORES
    ZINTER 2 z y WEIGHTS 0 1 WITHSCORES
    ZINTER 3 z y s AGGREGATE MIN WITHSCORES
    ZINTER 2 z z WITHSCORES
    ZINTER 2 z missing
    ZDIFF 2 s y WITHSCORES
    ZDIFF 9 z missing missing missing missing missing missing y s
    ZDIFF 2 z z
    ZDIFF 2 z y WEIGHTS 1 1
    ZINTERCARD 2 z y LIMIT 2
    ZINTERCARD 2 z y LIMIT 0
    ZINTERCARD 1 z LIMIT -1
    ZINTERCARD 1 z WITHSCORES
    ZUNION 0 z
    ZUNION 9223372036854775807 z
    ZUNION 2 z text nonsense
    ZUNION 2 z y WEIGHTS 1
    ZUNION 2 z y WEIGHTS 1 nan
    ZUNIONSTORE out 1 z WITHSCORES
    EXPIRE text 100
    ZUNIONSTORE text 2 y s WEIGHTS -0 2
    TTL text
    ZRANGE text 0 -1 WITHSCORES
    OBJECT ENCODING text
    ZINTERSTORE z 2 z y
    ZRANGE z 0 -1 WITHSCORES
    ZDIFFSTORE z 2 z y
    EXISTS z
"""

FORMS = {
    "packed": "",
    "large": "ZADD z " + " ".join(f"{5 + i / 8} filler:{i}" for i in range(200)),
}


@pytest.mark.parametrize("protocol", [2, 3])
@pytest.mark.parametrize("form", FORMS)
def test_edge_cases_get_the_replies_of_redis(daemon, redis_server, form, protocol):
    for script in SCORES, RANGES, POPS, ALGEBRA:
        assert_same_replies(daemon, redis_server, f"SET text t\n{FORMS[form]}\n{script}", protocol)


def start_waiting(daemon, *command):
    waiting = daemon.info("clients")["blocked_clients"]
    waiter = daemon.connect()
    waiter.send(*command)
    wait_until(lambda: daemon.info("clients")["blocked_clients"] == waiting + 1)
    return waiter


def test_waiting_clients_are_served_in_order_each_from_its_own_end(daemon, client):
    first = start_waiting(daemon, "BZPOPMAX", "other", "z", 0)
    second = start_waiting(daemon, "BZMPOP", 0, 1, "z", "MIN", "COUNT", 2)
    third = start_waiting(daemon, "BZPOPMIN", "z", 0)
    assert client("ZADD", "z", 1, "a", 2, "b", 3, "c") == 3
    assert first.read() == [b"z", b"c", b"3"]
    assert second.read() == [b"z", [[b"a", b"1"], [b"b", b"2"]]]
    assert client("EXISTS", "z") == 0
    assert client("ZINCRBY", "z", 4, "d") == b"4"
    assert third.read() == [b"z", b"d", b"4"]


@pytest.mark.parametrize("command", [
    ("ZUNIONSTORE", "z", 1, "source"),
    ("ZRANGESTORE", "z", "source", 0, -1),
    ("RENAME", "source", "z"),
    ("COPY", "source", "z"),
], ids=lambda command: command[0])
def test_any_command_that_makes_the_set_wakes_a_waiting_client(daemon, client, command):
    client("ZADD", "source", 1, "a")
    waiter = start_waiting(daemon, "BZPOPMIN", "z", 0)
    client(*command)
    assert waiter.read() == [b"z", b"a", b"1"]


def test_a_key_of_another_type_leaves_a_client_waiting(daemon, client):
    waiter = start_waiting(daemon, "BZPOPMIN", "taken", "z", 0)
    client("RPUSH", "taken", "item")
    client("ZADD", "z", 1, "a")
    assert waiter.read() == [b"z", b"a", b"1"]


def test_a_waiting_client_that_disconnects_takes_no_member(daemon, client):
    start_waiting(daemon, "BZPOPMIN", "z", 0).close()
    client("ZADD", "z", 1, "a")
    wait_until(lambda: daemon.info("clients")["blocked_clients"] == 0)
    assert client("ZRANGE", "z", 0, -1) == [b"a"]


def test_a_wait_ends_with_a_null_array_at_its_timeout(client):
    assert client("BZMPOP", 0.02, 2, "y", "z", "MAX") is NULL_ARRAY


def test_an_absurd_count_of_random_members_is_an_error(client):
    client("ZADD", "z", 1, "a")
    assert isinstance(client("ZRANDMEMBER", "z", -9999999999, "WITHSCORES"), Error)


@pytest.mark.parametrize("quota", [1000, 4000, 60_000])
def test_a_quota_is_never_passed_and_refuses_only_growth(daemon, client, quota):
    assert client("CONFIG", "SET", "prefix-quota", f"q {quota}") == "OK"
    replies = client.pipeline(("ZADD", "q:z", i, f"member:{i}") for i in range(3000))
    assert replies[-1].startswith("OOM")
    assert client("ZCARD", "q:z") == replies.count(1)
    assert quota / 3 < client("MEMORY", "USAGE", "q:z") <= quota

    assert client("CONFIG", "SET", "prefix-quota", "q 1") == "OK"
    assert client("ZADD", "q:z", 7, "member:0", 8, "new" * 100).startswith("OOM")
    assert client("ZUNIONSTORE", "q:copy", 1, "q:z").startswith("OOM")
    assert client("ZADD", "q:z", 0, "member:0") == 0
    assert client("ZADD", "q:z", "XX", 1, "new") == 0
    assert client("ZPOPMIN", "q:z") == [b"member:0", b"0"]
