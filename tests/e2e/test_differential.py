"""zmemd against a real Redis, on seeded random commands.

For a longer search, give a range of seeds: ZMEMD_SEEDS=100-200 scripts/test THIS_FILE
"""

import pytest

from differential.run import Run, seeds, start_servers
from differential.tide import LIMITS

TRANSACTION_COMMANDS = {"multi", "exec", "discard", "watch", "unwatch"}


def data_commands(daemon):
    def touches_data(row):
        return {"write", "readonly"}.intersection(row[2])

    names = {row[0].decode() for row in daemon.call("COMMAND")
             if touches_data(row) or any(map(touches_data, row[9]))}
    return names - {"memory"} | TRANSACTION_COMMANDS  # MEMORY USAGE has its own test, by recount


@pytest.mark.parametrize("protocol", [2, 3])
@pytest.mark.parametrize("seed", seeds(default="1-2"))
def test_random_commands_get_the_same_replies_and_data(start_daemon, start_redis, seed, protocol):
    daemon, redis = start_servers(start_daemon, start_redis)
    run = Run(daemon, redis, protocol, f"{seed}/{protocol}")
    wanted = data_commands(daemon)
    assert len(wanted) > 140
    for _ in range(10):  # a rare command may not have met the data that it needs yet
        if wanted - run.succeeded:
            run.round()
    assert wanted - run.succeeded == set()
    crossings = {(*limit, way) for limit in LIMITS for way in ("to large", "to packed")}
    assert crossings - run.crossings == set()
