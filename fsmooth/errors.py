"""What can go wrong. A message is one line: the cause, the place and the remedy."""

import importlib
import sys
import warnings
from typing import Any

BLOCK_REMEDY = "work in blocks with --block 1000000"
"""What to do when memory runs out, unless the run is in blocks already."""


class FsmoothError(ValueError):
    """The base of every error that fsmooth raises on purpose."""


class DataError(FsmoothError):
    """The input cannot be read or used. The command line exits with status 1."""


class TooLargeError(DataError):
    """A step would not fit in memory, and smaller blocks would help."""

    def __str__(self) -> str:
        return f"{self.args[0]}; {BLOCK_REMEDY}"


class ParameterError(FsmoothError):
    """An option is wrong or cannot apply. The command line exits with status 2."""


class FsmoothWarning(UserWarning):
    """The result stands, but there is something to know about it."""


def warn(message: str) -> None:
    """Issue a warning that points to the user's own call."""
    level = 1
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("fsmooth", "contextlib"):
        frame = frame.f_back
        level += 1
    warnings.warn(message, FsmoothWarning, stacklevel=level)


def import_extra(module: str, extra: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(
            f"this needs the '{extra}' extra ({error.name} is missing); "
            f"in the fsmooth source folder, run: pip install '.[{extra}]'"
        ) from error


def describe(error: BaseException) -> str:
    """Describe any failure in one line."""
    if isinstance(error, FsmoothError):
        text = str(error)
    elif isinstance(error, OSError):
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)
    elif isinstance(error, MemoryError):
        text = f"out of memory; {BLOCK_REMEDY}"
    else:
        text = f"internal error ({type(error).__name__}: {error}); --debug shows where"
    return " ".join(text.splitlines())
