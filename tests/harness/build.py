"""Which zmemd binary is under test, and how it was built."""

import os
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def default_binary() -> Path:
    """build/zmemd, or the binary that the ZMEMD environment variable names."""
    return Path(os.environ.get("ZMEMD", ROOT / "build" / "zmemd")).resolve()


@dataclass(frozen=True)
class Build:
    binary: Path
    allocator: str  # "jemalloc", "tcmalloc" or "libc"
    sanitized: bool

    @classmethod
    def inspect(cls, binary: Path) -> "Build":
        """Reads the answers from the libraries that the binary links, not from what it says."""
        image = binary.read_bytes()
        linked = [name for name in ("jemalloc", "tcmalloc_minimal") if _links(image, name)]
        allocator = linked[0].removesuffix("_minimal") if linked else "libc"
        return cls(binary, allocator, b"__asan_init" in image or b"__tsan_init" in image)


def _links(image: bytes, library: str) -> bool:
    return f"\0lib{library}.so.".encode() in image
