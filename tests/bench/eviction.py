"""How often a cache of a fixed size has what is asked for."""

import functools
import itertools
import random
from typing import Iterator

from harness import RespServer

from .figure import Figure, times_peer
from .load import KEY
from .run import MB, Run

KEYS = 1_000_000
REQUESTS = 1_500_000
ZIPF_EXPONENT = 0.99
MAXMEMORY_BYTES = 16 * MB
VALUE = b"v" * 100
BATCH = 100


def _hit_percent(requests: list[bytes], server: RespServer) -> float:
    """Reads each key and writes it on a miss. The first half of the requests only warms up."""
    hits = counted = 0
    for first in range(0, len(requests), BATCH):
        keys = requests[first:first + BATCH]
        missed = [key for key, value in zip(keys, server.call("MGET", *keys)) if value is None]
        server.load(("SET", key, VALUE) for key in missed)
        if first >= len(requests) // 2:
            hits += len(keys) - len(missed)
            counted += len(keys)
    return hits / counted * 100


def hit_rates(run: Run) -> Iterator[Figure]:
    """hit rates on a Zipf workload under the same maxmemory"""
    ranks = range(1, run.count(KEYS) + 1)
    weights = list(itertools.accumulate(rank ** -ZIPF_EXPONENT for rank in ranks))
    drawn = random.Random(1).choices(ranks, cum_weights=weights, k=run.count(REQUESTS))
    measure = functools.partial(_hit_percent, [KEY % rank for rank in drawn])
    maxmemory = max(run.count(MAXMEMORY_BYTES), 3 * MB // 2)  # an empty Redis uses 1 MB
    for policy in ("allkeys-lru", "allkeys-lfu"):
        samples = run.each_alone(policy, measure,
                                 "--maxmemory", maxmemory, "--maxmemory-policy", policy)
        yield Figure(f"Zipf hit rate, {policy}", "%", samples, times_peer(">", 1),
                     higher_is_better=True)
