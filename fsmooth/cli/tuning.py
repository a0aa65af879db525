"""Settings for a process that is fsmooth's alone. The Python API changes none of them."""

import gc
import io
import os
import sys
from contextlib import suppress

# From glibc's malloc.h.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def before_imports() -> None:
    # The products here are small: threads in BLAS cost start-up, and make the last digit depend on the core count.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("JE_ARROW_MALLOC_CONF", "background_thread:false")  # That thread would rule out a fork.
    os.environ.pop("MPLBACKEND", None)  # A plot needs none, and one that is not installed stops matplotlib's import.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Not every terminal has every letter.
    gc.set_threshold(100_000)  # Imports make many objects and no garbage.


def reuse_memory() -> None:
    """Have glibc keep freed arrays. By default each goes back to the kernel, and the next is faulted in afresh."""
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError, OSError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, 2**25)
            mallopt(_TRIM_THRESHOLD, 2**26)
