"""Sizes past which a job is refused at once. docs/inputs.md lists them."""

import os
import sys

from fsmooth.errors import DataError

LINE_BYTES = 16 * 2**20
COLUMNS = 20_000
CHANNELS = 1024
PIXELS = 100_000_000
TERMS = 10**9
TONES = 500
RESOLUTION = 4096
RESAMPLE = 100_000_000
LARGEST_VALUE = 1e150  # Its square is still a float.


def memory() -> float:
    """The bytes that this process may use: the machine's, or less under a container or `ulimit -v`."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    caps = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    try:
        with open("/sys/fs/cgroup/memory.max") as file:
            caps.append(int(file.read()))
    except (OSError, ValueError):
        pass
    return min(cap for cap in caps if cap > 0)


def check_memory(needed: float, remedy: str = "work in blocks with --block 1000000") -> None:
    """Refuse a step that would need `needed` bytes where they cannot be had."""
    if needed > 2**27 and needed > 0.8 * memory():
        raise DataError(f"this needs about {needed / 1e9:.1f} GB of memory, of {memory() / 1e9:.1f} GB; {remedy}")
