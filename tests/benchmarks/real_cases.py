"""The cases of the benchmark on real measurements. A folder holds `signals/`, `noise/` and `replicates/`."""

import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

KINDS = ("white", "instrument", "counts", "repeats")


class Case(NamedTuple):
    """`setting` is the noise's level in dB, the recording of noise, or the column of repeats."""

    kind: str
    path: Path
    setting: object = None

    def __str__(self):
        setting = {"white": f"{self.setting} dB", "counts": "counts", "repeats": f"r{self.setting}"}
        return f"{self.path.stem}, {setting.get(self.kind) or self.setting.stem}"


def read(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def cases(folder):
    signals, noises, repeats = (sorted(Path(folder, part).glob("*.csv")) for part in ("signals", "noise", "replicates"))
    yield from (Case("white", path, decibels) for path in signals for decibels in (10, 20))
    yield from (Case("instrument", path, noises[turn % len(noises)]) for turn, path in enumerate(signals))
    yield from (Case("counts", path) for path in signals if path.name.startswith(("peaky_", "smooth_")))
    yield from (Case("repeats", path, column) for path in repeats for column in (1, 3))


def make(case, seed):
    """The truth and the input. Decibels compare variances."""
    truth, generator = read(case.path), np.random.default_rng([zlib.crc32(str(case).encode()), seed])
    if case.kind == "repeats":
        return np.delete(truth, case.setting, axis=1).mean(axis=1), truth[:, case.setting]
    if case.kind == "counts":
        truth = 0.5 + 200 * (truth - truth.min()) / np.ptp(truth)
        return truth, generator.poisson(truth).astype(float)
    if case.kind == "white":
        return truth, truth + truth.std() * 10 ** (-case.setting / 20) * generator.standard_normal(len(truth))
    recording = read(case.setting)
    noise = recording[generator.integers(len(recording) - len(truth) + 1) :][: len(truth)] * generator.choice([-1, 1])
    return truth, truth + truth.std() * 10 ** (-15 / 20) * (noise - noise.mean()) / noise.std()
