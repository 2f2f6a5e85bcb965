"""The figures that zmemd keeps up as it goes, against a recount by SCAN and MEMORY USAGE."""

import collections
import itertools
import re

import pytest

from differential.run import Run, seeds, start_servers
from differential.vocabulary import DATABASES
from harness import wait_until

ALL_DATABASES = 16
BALLAST_DB = DATABASES  # the first that the run leaves alone
BALLAST_KEYS = 300
TYPES = ("string", "list", "set", "zset", "hash")


def exported_prefix(key):
    if b":" not in key:
        return "(none)"
    text = key.partition(b":")[0].decode(errors="surrogateescape")
    return re.sub('[\x00-\x1f\x7f%,=()"\\\\\udc80-\udcff]',
                  lambda match: f"%{ord(match[0]) & 0xff:02X}", text) or "(empty)"


def scan(client):
    keys, cursor = set(), 0
    while cursor != b"0":
        cursor, found = client("SCAN", cursor, "COUNT", 500)
        keys.update(found)
    return list(keys)


def recount(client):
    """(prefix, type, bytes) for each key of each database."""
    rows = []
    for db in range(ALL_DATABASES):
        client("SELECT", db)
        keys = scan(client)
        rows += zip(map(exported_prefix, keys), client.pipeline(("TYPE", key) for key in keys),
                    client.pipeline(("MEMORY", "USAGE", key) for key in keys))
    return rows


def totals(rows, column):
    sums = collections.defaultdict(lambda: (0, 0))
    for row in rows:
        keys, size = sums[str(row[column])]
        sums[str(row[column])] = (keys + 1, size + row[2])
    return dict(sums)


def exported(metrics, label):
    keys, sizes = (metrics.by_label(f"zmemd_{label}_{unit}", label) for unit in ("keys", "bytes"))
    return {name: (keys[name], sizes[name]) for name in keys if keys[name] or sizes[name]}


def assert_figures_match_a_recount(daemon, client):
    rows = recount(client)
    info = daemon.info()
    assert info["ledger_keys"] == sum(size for _, _, size in rows)

    prefixes = {str(row["name"]): (row["keys"], row["bytes"]) for field, row in info.items()
                if re.fullmatch(r"prefix_\d+", field) and (row["keys"] or row["bytes"])}
    assert prefixes == totals(rows, 0)
    types = {kind: (info[f"type_{kind}"]["keys"], info[f"type_{kind}"]["bytes"]) for kind in TYPES}
    assert types == {**dict.fromkeys(TYPES, (0, 0)), **totals(rows, 1)}

    metrics = daemon.metrics()
    assert exported(metrics, "prefix") == totals(rows, 0)
    assert exported(metrics, "type") == totals(rows, 1)
    assert metrics['zmemd_memory_ledger_bytes{part="keys"}'] == info["ledger_keys"]


def ballast(random, names):
    """Keys of every type. Most soon expire unread, and leave holes for compaction to close."""
    for number in itertools.islice(names, BALLAST_KEYS):
        key = f"ballast{number % 7}:{number}"
        text = "x" * random.randrange(120)
        yield random.choice([("SET", key, text), ("RPUSH", key, text), ("SADD", key, text, 1),
                             ("HSET", key, "field", text), ("ZADD", key, 1, text)])
        if random.random() < 0.9:
            yield "PEXPIRE", key, random.randint(1, 30)


@pytest.mark.parametrize("seed", seeds(default="1"))
def test_every_figure_matches_a_recount_after_a_random_run(start_daemon, start_redis, seed):
    daemon, redis = start_servers(start_daemon, start_redis)
    run = Run(daemon, redis, 2, f"recount/{seed}")
    client = daemon.connect()
    names = itertools.count()

    for number, episode in enumerate(run.episodes(), start=1):
        client("SELECT", BALLAST_DB)
        client.load(ballast(run.random, names))
        episode()
        assert client("DEBUG", "COMPACT") == "OK"
        run.pair.require_same_data()
        if number % 3 == 0:
            wait_until(lambda: not daemon.info().get(f"db{BALLAST_DB}", {}).get("expires"))
            assert_figures_match_a_recount(daemon, client)
    assert daemon.info()["expired_keys"] > BALLAST_KEYS

    assert client("FLUSHALL") == "OK"
    assert daemon.info()["ledger_keys"] == 0
    assert_figures_match_a_recount(daemon, client)
