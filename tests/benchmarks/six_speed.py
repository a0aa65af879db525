"""The six methods with no options, beside `auto` on real tables and beside `spline` on a long uneven axis.

The arguments are folders of tables. `l1` also races SciPy's HiGHS, in this process.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import compileall
import shlex
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog
from six import SIX
from speed import in_turns
from tables import print_table

import fsmooth

SLOWER = 1.1  # Runs of one command differ by about this factor.
NOT_TABLES = (".json", ".md")


def against_auto(folders):
    """For each method, its time over that of `auto`. A file on which one looks slower is timed three times more."""
    paths = [path for folder in folders for path in sorted(folder.iterdir()) if path.suffix not in NOT_TABLES]
    ratios = []
    for path in paths:
        commands = [f"fsmooth {name} {shlex.quote(str(path))} -o out.csv" for name in ("auto", *SIX)]
        seconds = in_turns(*commands, turns=1)[:, 0]
        if seconds[1:].max() > SLOWER * seconds[0]:
            seconds = in_turns(*commands, turns=3)[:, 0]
        ratios.append(seconds[1:] / seconds[0])
    for name, own in zip(SIX, np.transpose(ratios)):
        slower = ", ".join(f"{path.stem} {ratio:.1f}" for path, ratio in zip(paths, own) if ratio > SLOWER)
        yield [f"`{name}`", len(paths), float(np.median(own)), float(own.max()), slower or "none"]


def on_uneven_rows(count=1_000_000):
    """Tones at the times of a Poisson process, and a walk in noise at lognormal intervals."""
    generator = np.random.default_rng(0)
    t = np.cumsum(generator.exponential(1, count))
    tones = np.sin(t / 3000) + 0.5 * np.sin(t / 170) + 0.2 * np.sin(t / 41)
    intervals = np.ceil(generator.lognormal(3, 1, count)).astype(int)
    signals = {"tones": (t.round(6), tones), "walk": (np.cumsum(intervals), generator.normal(0, 0.02, count).cumsum())}
    figures = []
    for name, (times, clean) in signals.items():
        pd.DataFrame({"t": times, "y": (clean + generator.normal(0, 0.3, count)).round(5)}).to_csv(name, index=False)
        seconds, megabytes = in_turns(*(f"fsmooth {method} {name} -o out.csv" for method in SIX), turns=3).T
        figures += [seconds / seconds[SIX.index("spline")], megabytes]
    for method, (of_tones, memory, of_walk, other_memory) in zip(SIX, np.transpose(figures).tolist()):
        yield [f"`{method}`", of_tones, of_walk, round(max(memory, other_memory))]


def highs(design, y):
    """The least sum |y - design c|, and the seconds of the primal and of the dual problem."""
    count, unknowns = design.shape
    constraints = sparse.hstack([sparse.csr_array(design), sparse.eye(count), -sparse.eye(count)])
    costs = np.repeat([0, 1], [unknowns, 2 * count])
    start = time.perf_counter()
    linprog(costs, A_eq=constraints, b_eq=y, bounds=[(None, None)] * unknowns + [(0, None)] * (2 * count))
    middle = time.perf_counter()
    optimum = -linprog(-y, A_eq=design.T, b_eq=np.zeros(unknowns), bounds=(-1, 1)).fun
    return optimum, middle - start, time.perf_counter() - middle


def against_highs(count=5000):
    """HiGHS gets the usual linear program, and also its dual, which it solves faster."""
    generator = np.random.default_rng(0)
    axes = {
        "even": np.arange(count),
        "weekends missing": np.flatnonzero(np.arange(count * 7 // 5) % 7 < 5),
        "ten long gaps": np.flatnonzero(np.arange(count * 11 // 10) % 550 < 500),
    }
    for name, t in axes.items():
        for terms in (20, 100):
            size = t[-1] + 1
            y = np.sin(t / 90) + t / size + 0.3 * generator.standard_t(2, len(t))
            angles = 2 * np.pi * np.outer(t, np.arange(terms)) / size
            design = np.column_stack([np.cos(angles), np.sin(angles[:, 1:]), t / size, (t / size) ** 2])
            optimum, of_primal, of_dual = highs(design, y)
            seconds = []
            for _ in range(7):
                start = time.perf_counter()
                objective = np.abs(fsmooth.l1(y, t, terms=terms).residual).sum()
                seconds.append(time.perf_counter() - start)
            ours = float(np.median(seconds))
            yield [name, terms, f"{objective / optimum - 1:.0e}", of_primal / ours, of_dual / ours]


def main(*folders):
    folders = [Path(folder).resolve() for folder in folders]
    compileall.compile_dir(Path(fsmooth.__file__).parent, quiet=1)
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        header = ["Axis", "`-n`", "Above the optimum by", "HiGHS / ours: primal", "dual"]
        print_table(header, against_highs(), ".0f")
        print_table(["Time over `spline`'s", "Tones", "Walk", "Most MB"], on_uneven_rows())
        if folders:
            print_table(["Time over `auto`'s", "Tables", "Median", "Most", "Over 1.1"], against_auto(folders), ".2f")


if __name__ == "__main__":
    main(*sys.argv[1:])
