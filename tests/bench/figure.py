"""One measured quantity: each contestant's samples, and the target that zmemd should meet."""

import operator
import statistics
from dataclasses import dataclass
from typing import Optional

ZMEMD, REDIS, MEMCACHED = "zmemd", "Redis", "memcached"

Samples = dict[str, list[float]]

_RELATIONS = {"≥": operator.ge, "≤": operator.le, ">": operator.gt, "<": operator.lt}


@dataclass(frozen=True)
class Target:
    relation: str  # ≥ ≤ > <
    bound: float
    of_ratio: bool = False  # bounds zmemd ÷ its first peer, not zmemd's own value


@dataclass(frozen=True)
class Figure:
    name: str
    unit: str
    samples: Samples  # ours first, then the peer that ratios are taken against, then any others
    target: Optional[Target] = None
    charted: bool = False
    higher_is_better: bool = False

    @property
    def contestants(self) -> list[str]:
        return list(self.samples)

    def median(self, contestant: str) -> float:
        return statistics.median(self.samples[contestant])

    def spread(self, contestant: str) -> Optional[float]:
        """Half the range of the samples, as a share of their median; None for a single one."""
        values, median = self.samples[contestant], self.median(contestant)
        return (max(values) - min(values)) / 2 / abs(median) if values[1:] and median else None

    @property
    def ratio(self) -> Optional[float]:
        ours, *peers = map(self.median, self.samples)
        return ours / peers[0] if peers and peers[0] else None

    @property
    def met(self) -> Optional[bool]:
        if self.target is None:
            return None
        ours, *peers = map(self.median, self.samples)
        bound = self.target.bound * (peers[0] if self.target.of_ratio else 1)
        return bool(_RELATIONS[self.target.relation](ours, bound))


def times_peer(relation: str, bound: float) -> Target:
    return Target(relation, bound, of_ratio=True)


def column(rows: dict[str, list[tuple[float, ...]]], index: int) -> Samples:
    """Picks one quantity out of measurements that each give several."""
    return {name: [row[index] for row in rounds] for name, rounds in rows.items()}
