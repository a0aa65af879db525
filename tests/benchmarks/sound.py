"""Real noises, hum, clipping and clicks, added to clean recordings.

The arguments are a folder with `clean/` and `noise/`, and any further clean recordings. Those named like speech or a
voice count as speech, and the others as music. The noise named `buzz` is mains hum.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
from cases import gain
from pesq import pesq
from pystoi import stoi
from scipy.signal import lfilter, resample_poly
from tables import print_table

from fsmooth.cli.group import invoke
from fsmooth.signals import make_noise

FOLDER = Path(sys.argv[1])
CLIPS = [*sorted((FOLDER / "clean").iterdir()), *map(Path, sys.argv[2:])]
NOISES = sorted((FOLDER / "noise").iterdir())
AMBIENT = [path for path in NOISES if path.stem != "buzz"]
CLICKS = {"flat": lambda u: u**0, "round": lambda u: np.sin(np.pi * u), "ringing": lambda u: np.cos(9 * u) * (1 - u)}


class Clip:
    def __init__(self, path):
        samples, self.rate = soundfile.read(path, always_2d=True)
        self.clean = 0.5 * samples[: 8 * self.rate, 0] / np.abs(samples[: 8 * self.rate, 0]).max()
        self.t, self.rng = np.arange(len(self.clean)) / self.rate, np.random.default_rng(0)

    def noise(self, source, decibels, more=0):
        """A recording, repeated if it is short, or an array."""
        if isinstance(source, Path):
            samples, rate = soundfile.read(source, always_2d=True)
            source = np.resize(resample_poly(samples[:, 0], self.rate, rate), len(self.t) + more)
        return source * self.clean.std() / source.std() * 10 ** (-decibels / 20)

    def through(self, y, line="auto"):
        with tempfile.TemporaryDirectory() as folder:
            soundfile.write(path := f"{folder}/sound.wav", y, self.rate, "FLOAT")
            assert not invoke([*line.split(), "-q", path, "-o", path])
            return soundfile.read(path)[0]

    def gain(self, y, line="auto"):
        return gain(self.clean, y, self.through(y, line)[-len(y) :])

    def ffmpeg(self, y, audio_filter):
        command = f"ffmpeg -v error -f f64le -ar {self.rate} -i - -af {audio_filter} -f f64le -".split()
        result = np.frombuffer(subprocess.run(command, input=y.tobytes(), capture_output=True, check=True).stdout)
        return gain(self.clean, y, np.resize(result, len(y)))

    def scores(self, y):
        clean, y = (resample_poly(own, 16000, self.rate) for own in (self.clean, y))
        return pesq(16000, clean, y, "wb"), stoi(clean, y, 16000)


def logmmse(y, rate):
    with np.errstate():  # Its import changes NumPy's handling of errors.
        from logmmse import logmmse

        np.seterr(all="ignore")
        result = logmmse(y.astype(np.float32), rate)
    return np.pad(result, (0, len(y) - len(result))).astype(float)


def for_speech(clip):
    mixes = [clip.clean + clip.noise(path, decibels) for path in AMBIENT for decibels in (5, 10, 15)]
    for name, outputs in {
        "the input": mixes,
        "`logmmse`": (logmmse(y, clip.rate) for y in mixes),
        "`auto`": map(clip.through, mixes),
    }.items():
        quality, clarity = np.array([clip.scores(y) for y in outputs]).T
        yield f"PESQ in real noise: {name}", quality
        yield f"STOI in real noise: {name}", clarity
    rumble = lfilter([1], [1, -np.exp(-2 * np.pi * 200 / clip.rate)], make_noise("white", len(clip.t), 1))
    fan = rumble / rumble.std() + sum(
        np.sin(2 * np.pi * hertz * clip.t) * (87 / hertz) ** 0.5 for hertz in (87, 174, 522, 1218)
    )
    y, frame = clip.clean + clip.noise(fan, 10), clip.rate // 10
    levels = [own[: len(y) // frame * frame].reshape(-1, frame).var(axis=1) for own in (clip.clean, y, clip.through(y))]
    pauses = np.argsort(levels[0])[: len(levels[0]) // 10]
    yield "A synthetic fan's fall, in pauses", 10 * np.log10(levels[1][pauses].sum() / levels[2][pauses].sum())
    for name, source in {"white noise": make_noise("white", len(clip.t), 2), "the fan": fan}.items():
        yield (
            f"Gain as {name} steps up 12 dB",
            clip.gain(clip.clean + clip.noise(source * np.where(clip.t < clip.t[-1] / 2, 1, 4), 10)),
        )


def for_music(clip):
    noises = [clip.noise(path, decibels, clip.rate) for path in NOISES for decibels in (10, 20)]
    mixes = [clip.clean + noise[clip.rate :] for noise in noises]
    yield "Gain in real noise", [clip.gain(y) for y in mixes]
    sampled = (
        clip.through(np.append(noise[: clip.rate], y), "auto --noise-sample 0:1") for noise, y in zip(noises, mixes)
    )
    yield (
        "The same, with 1 s as `--noise-sample`",
        [gain(clip.clean, y, own[clip.rate :]) for y, own in zip(mixes, sampled)],
    )


def for_both(clip):
    clean, rng = clip.clean, clip.rng
    yield "A clean clip's change, below the signal", min(gain(clean, 0 * clean, clip.through(clean)), 99)
    y = clean + clip.noise(make_noise("white", len(clean), 1), 10)
    yield "Gain in white hiss", (usual := clip.gain(y))
    late = clip.through(np.append(rng.integers(-1, 2, clip.rate) / 32768, y))[clip.rate :]
    fade = np.minimum(np.minimum(clip.t, clip.t[::-1]) / min(1, clip.t[-1] / 6), 1)
    yield "Its change after 1 s of near-silence", gain(clean, y, late) - usual
    yield "Its change under fades", gain(fade * clean, fade * y, clip.through(fade * y)) - usual
    yield "`hum` on buzz", [clip.gain(clean + clip.noise(path, 10), "hum") for path in NOISES if path not in AMBIENT]
    clipped = clean.clip(-(rail := np.quantile(np.abs(clean), 0.98)), rail)
    yield "2% clipped: `l1 --declip`", clip.gain(clipped, "l1 --declip")
    yield "2% clipped: ffmpeg's adeclip", clip.ffmpeg(clipped, "adeclip")
    clicky = clean + rng.uniform(0.1, 0.5, len(clean)) * rng.choice([-1, 0, 1], len(clean), p=[0.0025, 0.995, 0.0025])
    yield "One-sample clicks: `l1 --repair`", clip.gain(clicky, "l1 --repair")
    yield "One-sample clicks: ffmpeg's adeclick", clip.ffmpeg(clicky, "adeclick")
    for name, shape in CLICKS.items():
        clicky = clean.copy()
        for at, width in zip(rng.integers(200, len(clean) - 200, 80), rng.integers(4, 13, 80)):
            clicky[at : at + width] += (
                rng.uniform(0.1, 0.5) * rng.choice([-1, 1]) * shape((np.arange(width) + 0.5) / width)
            )
        yield f"Clicks of 4 to 12 samples, {name}: `l1 --repair`", clip.gain(clicky, "l1 --repair")


def is_speech(path):
    return "speech" in path.stem or "voice" in path.stem


def measure(path):
    clip = Clip(path)
    return dict([*(for_speech if is_speech(path) else for_music)(clip), *for_both(clip)])


def main():
    with ProcessPoolExecutor() as pool:
        results = dict(zip(CLIPS, pool.map(measure, CLIPS)))

    def cell(row, speech):
        values = [np.atleast_1d(own[row]) for path, own in results.items() if row in own and is_speech(path) == speech]
        digits = 3 if "STOI" in row else 2 if "PESQ" in row else 1
        return "{:.{digits}f}; {:.{digits}f}".format(np.mean(values), np.min(values), digits=digits) if values else ""

    rows = dict.fromkeys(
        row
        for path in sorted(results, key=is_speech, reverse=True)
        for row in results[path]
        if len(np.atleast_1d(results[path][row]))
    )
    print_table(["Mean; least", "Speech", "Music"], ([row, cell(row, True), cell(row, False)] for row in rows))


if __name__ == "__main__":
    main()
