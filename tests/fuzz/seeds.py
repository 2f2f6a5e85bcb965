"""Writes a fuzz target's first inputs: seeds.py TARGET FOLDER, with tests/ on the module path."""

import sys
from pathlib import Path
from typing import Callable, Iterator

from harness import encode, rdb
from harness.rdb_samples import FOREIGN_RECORDS, HINT_RECORDS, SAMPLES

SEED_MAX_BYTES = 2048


def rdb_seeds() -> Iterator[bytes]:
    """A mode byte, then a file or a payload without its checksum: see fuzz_rdb.c."""
    files = [[record] for record in FOREIGN_RECORDS.values()]
    for sample in SAMPLES:
        if len(sample.value) < SEED_MAX_BYTES:
            yield b"\0" + rdb.payload(sample.value)[:-8]
            files.append([rdb.key(b"key", sample.value)])
    small = [rdb.key(b"k%d" % n, b"\0" + rdb.string(b"v")) for n in range(20)]
    files.append([*HINT_RECORDS, rdb.expiry_s(1), *small, rdb.select_db(1),
                  rdb.expiry_ms(1 << 50), small[0]])
    for records in files:
        yield b"\1" + rdb.file(*records, version=12)[:-8]
    yield b"\x2f" + rdb.file(*small)[:-8]


def resp_seeds() -> Iterator[bytes]:
    yield encode("SET", "key", b"\0\r\n") + encode("GET", "key") + encode("ECHO", "")
    yield encode("RPUSH", "list", *range(40))
    yield b"PING\r\n\r\nSET \"a\\x41\\n\" 'b\\'c'\n*0\r\n*-1\r\n"


SEEDS: dict[str, Callable[[], Iterator[bytes]]] = {"rdb": rdb_seeds, "resp": resp_seeds}


def main(target: str, folder: str) -> None:
    for number, seed in enumerate(SEEDS[target]() if target in SEEDS else ()):
        Path(folder, f"seed-{number}").write_bytes(seed)


if __name__ == "__main__":
    main(*sys.argv[1:])
