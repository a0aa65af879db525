"""The entry point: how the process starts, and how it ends."""

import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from fsmooth.cli import tuning

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _end(number: int, frame: object) -> NoReturn:
    """Unwind, which removes partial files and ends workers. A second signal must not cut that short."""
    for name in _ENDING_SIGNALS:
        signal.signal(name, signal.SIG_IGN)
    sys.exit(128 + number)


def main() -> NoReturn:
    tuning.before_imports()
    from fsmooth.cli.group import cli, invoke

    if "_FSMOOTH_COMPLETE" in os.environ:
        cli.main(prog_name="fsmooth")
    if not {"-h", "--help"} & set(sys.argv):
        tuning.reuse_memory()
    for name in _ENDING_SIGNALS:
        if signal.getsignal(name) != signal.SIG_IGN:
            signal.signal(name, _end)
    try:
        status = invoke(sys.argv[1:])
    except SystemExit as ending:
        status = int(ending.code or 0)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, AttributeError):
            stream.flush()
    os._exit(status)  # Every file is closed. This skips a slow teardown, and any thread still at work.
