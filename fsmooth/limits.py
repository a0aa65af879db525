"""Sizes past which a job is refused at once. docs/inputs.md lists them."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress

from fsmooth.errors import DataError, TooLargeError

LINE_BYTES = 16 * 2**20
COLUMNS = 20_000
JSON_DEPTH = 64
CHANNELS = 1024
PIXELS = 100_000_000
TERMS = 10**9
TONES = 500
RESOLUTION = 4096
RESAMPLE = 100_000_000
UPSAMPLING = 1024  # The factor by which `--step` may raise the rate of a recording.
LARGEST_VALUE = 1e150  # Its square is still a float.


def memory() -> float:
    """The bytes that this process may use: the machine's, or less under a container or `ulimit -v`."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    caps = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    return min(cap for cap in (*caps, *container_limits()) if cap > 0)


def container_limits(root: str = "/") -> Iterator[int]:
    """Yield the memory limits of this process's control group and of its ancestors, in cgroup versions 2 and 1."""
    from pathlib import Path

    groups = {Path()}
    with suppress(OSError):
        for line in Path(root, "proc/self/cgroup").read_text().splitlines():
            path = Path(line.partition(":/")[2])
            groups |= {path, *path.parents}
    for group in groups:
        for path in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                yield int(Path(root, "sys/fs/cgroup", path).read_text())


def check_memory(needed: float, remedy: str | None = None) -> None:
    """Refuse a step that would need `needed` bytes where they cannot be had. The usual remedy is to work in blocks."""
    if needed > 2**27 and needed > 0.8 * memory():
        problem = f"this needs about {needed / 1e9:.1f} GB of memory, of {memory() / 1e9:.1f} GB"
        raise DataError(f"{problem}; {remedy}") if remedy else TooLargeError(problem)
