"""Ways to run the command line, in this process and as a user does."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from fsmooth.cli import tuning

tuning.before_imports()  # As the command does. It makes the tests quicker too.
tuning.reuse_memory()

import numpy as np
import pytest

from fsmooth.cli.group import invoke

ROOT = Path(__file__).parent.parent
REAL_DATA = ROOT.parent / "shared" / "data"


class Run(NamedTuple):
    status: int
    out: bytes
    err: str
    report: dict | None

    @property
    def text(self):
        return self.out.decode()

    @property
    def table(self):
        return np.genfromtxt(io.BytesIO(self.out), delimiter=",", names=True, ndmin=1)

    @property
    def signal(self):
        return self.report["signals"][0]


@pytest.fixture
def run(tmp_path, monkeypatch, capfdbinary):
    """Run in this process, in a scratch folder. `data` becomes the input; a failure must be one clear line."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, data=None, status=0):
        arguments = [str(argument) for argument in arguments]
        if data is not None:
            Path("input").write_bytes(data.encode() if isinstance(data, str) else data)
            arguments.append("input")
        report = Path("report.json")
        report.unlink(missing_ok=True)
        if arguments[0] not in ("generate", "response", "completion", "evaluate") and "--report" not in arguments:
            arguments += ["--report", report.name]
        found = invoke(arguments)
        out, err = capfdbinary.readouterr()
        assert found == status or status is None, err.decode()
        assert b"internal error (" not in err, err.decode()
        if found in (1, 2) and "--output-dir" not in arguments:
            assert err.startswith(b"fsmooth: error: ") and err.count(b"\n") == 1, err.decode()
        single = report.exists() and "--output-dir" not in arguments
        return Run(found, out, err.decode(), json.loads(report.read_text()) if single else None)

    return run


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """Run a line of bash, with real pipes, in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")

    def shell(line, status=0):
        done = subprocess.run(["bash", "-c", line], capture_output=True, stdin=subprocess.DEVNULL, timeout=300)
        assert done.returncode == status, done.stderr.decode()
        assert b"Traceback" not in done.stderr
        return Run(done.returncode, done.stdout, done.stderr.decode(), None)

    return shell


@pytest.fixture
def real():
    """Public tables and recordings that are kept outside the repository."""
    if not REAL_DATA.is_dir():
        pytest.skip("the folder of real data is absent")
    return REAL_DATA


@pytest.fixture
def rng(request):
    return np.random.default_rng(getattr(request, "param", 20))
