"""Halve and double each tuned constant of the six methods and their kernels, and say what moves.

The first argument is the folder of series. Any others are parts of the names of the modules to try.
A constant is tried on up to 16 of the cases that reach a function which uses it.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import importlib
import multiprocessing
import re
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from cases import gain
from real_cases import read
from scipy.signal import lfilter
from six import SIX
from tables import print_table

import fsmooth

PACKAGE = Path(fsmooth.__file__).parent
MODULES = [
    *(f"methods/{name}.py" for name in ("base", "harm", "summation", "spline", "spline_variants")),
    *(f"methods/{name}/*.py" for name in ("l1", "phlst", "harmonics")),
    *(f"engine/{name}.py" for name in ("gridding", "linear/strength_search", "linear/baseline", "norms/*", "tones/*")),
]
NOT_TUNED = re.compile(
    r"Derived|Cited|Measured|BYTES|CHUNK|KEPT|RIDGE|TOLERANCE|ROUNDING|ITERATIONS|MAX_LAMBDA|STENCIL"
)
CASES_FOR_EACH = 16
MOVED = 0.02
"""In decibels. A smaller change of the gain in every case counts as none."""


def constants(parts):
    """Yield the module and the name of each number. A comment on a line of its own covers the lines below it."""
    for path in sorted(path for pattern in MODULES for path in PACKAGE.glob(pattern)):
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        heading = ""
        for line in path.read_text().splitlines():
            heading = line if line.startswith("#") or not line else heading
            found = re.match(r"(_?[A-Z][A-Z_]+) = \(?[\d.]", line)
            if found and not NOT_TUNED.search(heading + line) and any(part in module for part in parts or [""]):
                yield module, found[1]


def series_cases(folder, generator):
    """Real signals: even, uneven, with a gap, in slow noise and with spikes."""
    for turn, path in enumerate(sorted(Path(folder, "signals").glob("*.csv"))):
        truth = read(path)[:2000]
        noise = truth.std() * 10 ** (-(10, 20)[turn % 2] / 20) * generator.standard_normal(len(truth))
        y = truth + noise
        name = SIX[turn % 6]
        yield from ((each, truth, y, None, {}) for each in SIX)
        yield name, truth, truth + lfilter([0.6], [1, -0.8], noise), None, {}
        kept = np.flatnonzero((generator.random(len(y)) < (0.2, 0.6)[turn % 2]) & (np.arange(len(y)) // 150 != 3))
        yield name, truth[kept], y[kept], kept + generator.uniform(-0.3, 0.3, len(kept)) * (turn // 6 % 2), {}
        spiky = y + 5 * truth.std() * (generator.random(len(y)) < 0.02)
        yield "l1", truth, spiky, None, {"tolerance": 0.005} if turn % 2 else {}
        yield "spline", truth, spiky, None, {"robust": True}
        if turn % 4 == 0:
            yield "phlst", truth, y, None, {"segments": 4}


def field_cases(generator):
    """Tones on an even axis and on nights, baselines under peaks, and images with bad pixels."""
    for turn in range(16):
        t = np.arange(1000.0)
        if turn % 2:
            t = np.sort(generator.choice(700, 70, replace=False) + generator.normal(0, 0.05, 70))
        first = generator.uniform(0.02, 0.15) * (1 + 10 * (turn % 2))
        frequencies = first * np.array([1, 2, 1 + generator.uniform(0.3, 3) / first / 1000])
        waves = np.cos(2 * np.pi * (np.outer(t, frequencies) + generator.random(3)))
        truth = waves @ [1, 0.4, 0.5 * (turn % 4 == 0)] + (turn % 4 == 2) * (t / 500) ** 2
        yield "harmonics", truth, truth + generator.normal(0, 0.2, len(t)), t, {}
        x = np.arange(1000.0)
        background = 3 * np.exp(-x / generator.uniform(60, 900)) + np.sin(x / generator.uniform(100, 300))
        widths = generator.uniform(2, 12) * generator.uniform(1, 2, 12)
        heights = generator.uniform(-0.2 * (turn % 3), 3, 12)
        peaks = (1 + ((x[:, None] - generator.uniform(0, 1000, 12)) / widths) ** 2 / 4) ** -4 @ heights
        options = {"baseline": True, "peaks": "both" if turn % 3 == 2 else "up"}
        yield "spline", background, background + peaks + generator.normal(0, 0.03, 1000), None, options
    for share in (0, 0.003, 0.05, 0.3):
        image = generator.standard_normal((64, 64)).cumsum(0).cumsum(1)
        noisy = image + generator.normal(0, 0.05 * image.std(), image.shape)
        yield "l1", image, np.where(generator.random(image.shape) < share, image.max(), noisy), None, {"grid": True}


def outcome(case):
    """The gain, and what else a user would see: the number of warnings and of tones."""
    name, truth, y, x, options = case
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = getattr(fsmooth, name)(y, x, **options)
    return gain(truth, y, result.values), len(caught), len(result.details.get("components", ()))


def traced(index):
    """The outcome of a case, and the global names of every function that it calls."""
    codes = {}
    sys.setprofile(lambda frame, event, _: event == "call" and codes.setdefault(frame.f_code, frame.f_globals))
    found = outcome(CASES[index])
    sys.setprofile(None)
    return found, {(scope.get("__name__"), name) for code, scope in codes.items() for name in code.co_names}


def tried(before, constant):
    module_name, name = constant
    reached = [index for index, (_, names) in enumerate(before) if constant in names]
    reached = reached[:: len(reached) // CASES_FOR_EACH + 1]
    module = importlib.import_module(module_name)
    value = getattr(module, name)
    row = [f"`{module_name.removeprefix('fsmooth.')}.{name}`", len(reached)]
    moved = 0
    for factor in (0.5, 2):
        setattr(module, name, np.multiply(value, factor).astype(np.asarray(value).dtype).tolist())
        try:
            changes = np.array(
                [np.subtract(outcome(CASES[index]), before[index][0]) for index in reached] or [[0, 0, 0]]
            )
        except Exception:  # The value is outside the range that the code allows.
            changes = np.full((1, 3), np.nan)
        moved += int((~(np.abs(changes) < MOVED)).any(axis=1).sum())
        row += [float(changes[:, 0].mean()), float(changes[:, 0].min())]
    setattr(module, name, value)
    return [*row, moved]


if __name__ == "__main__":
    random = np.random.default_rng(33)
    CASES = [*series_cases(sys.argv[1], random), *field_cases(random)]
    with multiprocessing.get_context("fork").Pool() as pool:
        outcomes = pool.map(traced, range(len(CASES)))
        rows = pool.map(partial(tried, outcomes), list(constants(sys.argv[2:])), 1)
    print_table(
        ["Constant", "Cases", "Halved: mean, dB", "worst", "Doubled: mean", "worst", "Cases that moved"], rows, ".2f"
    )
