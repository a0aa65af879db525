"""Hiss and clicks added to clean recordings: fsmooth against ffmpeg. Arguments are the recordings."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from cases import gain
from scipy.ndimage import median_filter
from scipy.signal import correlate
from tables import print_table

from fsmooth.signals import make_noise, sample


def through(command, noisy, rate, folder):
    """The output of a command, whose delay is taken out."""
    source, target = folder / "in.wav", folder / "out.wav"
    soundfile.write(source, noisy, rate, "FLOAT")
    subprocess.run([word.format(source=source, target=target) for word in command], check=True)
    result = np.resize(soundfile.read(target)[0], len(noisy))
    delay = int(np.argmax(correlate(result, noisy)[len(noisy) - 1 :][:8192]))
    return np.append(result[delay:], np.zeros(delay))


def ffmpeg(audio_filter):
    return ["ffmpeg", "-v", "error", "-y", "-i", "{source}", "-af", audio_filter, "-c:a", "pcm_f32le", "{target}"]


def fsmooth(*words):
    return [sys.executable, "-m", "fsmooth", *words, "-q", "{source}", "-o", "{target}"]


def measure(clean, rate, folder):
    def best(noisy, commands):
        return max(gain(clean, noisy, through(command, noisy, rate, folder)) for command in commands)

    row = []
    for kind in ("white", "pink"):
        hissy = clean + clean.std() * 10**-0.5 * make_noise(kind, len(clean), 1)
        row += [
            best(hissy, [fsmooth("auto")]),
            best(hissy, [ffmpeg(f"afftdn=nr=40:nf={nf}") for nf in range(-70, -19, 5)]),
        ]
    generator = np.random.default_rng(2)
    sizes = np.abs(clean).max() * generator.uniform(0.2, 1, len(clean)) * generator.choice([-1, 1], len(clean))
    clicky = clean + sizes * (generator.random(len(clean)) < 0.005)
    median = max(gain(clean, clicky, median_filter(clicky, width)) for width in (3, 5, 7))
    return [*row, best(clicky, [fsmooth("l1", "--repair")]), best(clicky, [ffmpeg("adeclick")]), median]


def main(paths):
    recordings = {Path(path).name: soundfile.read(path, always_2d=True) for path in paths}
    recordings = recordings or {"synthetic pluck": (sample("pluck", 88200)[1][:, None], 44100)}
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [name, *measure(0.45 * sound[:, 0] / np.abs(sound).max(), rate, Path(folder))]
            for name, (sound, rate) in recordings.items()
        ]
    hiss = ["White hiss: `auto`", "afftdn", "Pink hiss: `auto`", "afftdn"]
    print_table(["Gain in dB", *hiss, "Clicks: `l1 --repair`", "adeclick", "median"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
