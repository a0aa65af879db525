"""`l1 --repair`, `l1 --declip` and `hum` on real damage, beside ffmpeg, a Hampel filter and medians.

The arguments are the folders of recordings and of series, and then any photographs besides Matplotlib's own.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
from matplotlib.cbook import get_sample_data
from PIL import Image
from scipy.ndimage import median_filter
from scipy.signal import butter, lfilter, resample_poly, sosfiltfilt
from speed import in_turns
from tables import print_table

import fsmooth
from fsmooth.cli.group import invoke

MEDIAN_SCRIPT = """
import numpy, PIL.Image, scipy.ndimage
PIL.Image.fromarray(scipy.ndimage.median_filter(numpy.asarray(PIL.Image.open("in.png")), 5)).save("out.png")
"""


def gain(clean, before, after):
    return 10 * np.log10(np.sum((before - clean) ** 2) / (np.sum((after - clean) ** 2) + 1e-30))


def through(y, rate, option):
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(path := f"{folder}/sound.wav", y, rate, "FLOAT")
        assert not invoke(["l1", option, "-q", path, "-o", path])
        return soundfile.read(path)[0]


def ffmpeg(y, rate, audio_filter):
    command = f"ffmpeg -v error -f f64le -ar {rate} -i - -af {audio_filter} -f f64le -".split()
    return np.frombuffer(subprocess.run(command, input=y.tobytes(), capture_output=True, check=True).stdout)


def dropouts(clean, rate, width):
    places = np.arange(len(clean))
    is_lost = (places % 7001 >= 3000) & (places % 7001 < 3000 + width) & (places < len(clean) - 1000)
    lines = np.interp(places, places[~is_lost], clean[~is_lost])
    return gain(clean, lines, through(np.where(is_lost, 0, clean), rate, "--repair"))


def clipping(clean, rate, generator):
    rail = np.quantile(np.abs(clean), 0.97)
    dither = generator.triangular(-1, 0, 1, len(clean))
    afterwards = {
        "exact": (lambda y: y, rate),
        "dither": (lambda y: np.rint(0.9 * 32768 * y + dither) / 32768, rate),
        "DC blocker": (lambda y: lfilter([1, -1], [1, -0.9995], y), rate),
        "fade": (lambda y: y * np.linspace(1, 0.85, len(y)), rate),
        "resampling": (lambda y: resample_poly(y, 160, 147), rate * 160 // 147),
    }
    for name, (process, new_rate) in afterwards.items():
        truth, y = process(clean), process(clean.clip(-rail, rail))
        yield f"3% clipped, {name}", gain(truth, y, through(y, new_rate, "--declip"))
        yield f"3% clipped, {name}: adeclip", gain(truth, y, np.resize(ffmpeg(y, new_rate, "adeclip"), len(y)))


def spread_clicks(clean, rate, generator):
    clean = resample_poly(clean, 16000, rate)
    for factor in (2, 3):
        y = clean.copy()
        y[generator.choice(len(y), 12 * len(y) // 16000)] += 0.5
        truth, y = (resample_poly(own, factor, 1) for own in (clean, y))
        name = f"Clicks upsampled by {factor}"
        yield name, gain(truth, y, through(y, 16000 * factor, "--repair"))
        yield f"{name}: adeclick", gain(truth, y, np.resize(ffmpeg(y, 16000 * factor, "adeclick"), len(y)))


def on_a_recording(path):
    samples, rate = soundfile.read(path, always_2d=True)
    whole = samples[:, 0]
    clean = 0.5 * whole[: 5 * rate] / np.abs(whole[: 5 * rate]).max()
    generator = np.random.default_rng(1)
    figures = {f"Dropouts of {width}, over straight lines": dropouts(clean, rate, width) for width in (16, 64, 128)}
    figures |= dict([*clipping(clean, rate, generator), *spread_clicks(clean, rate, generator)])
    return figures | {"A clean clip's change, below it": min(gain(whole, 0, through(whole, rate, "--repair")), 99)}


def hampel(y, radius, sigmas):
    centre = median_filter(y, 2 * radius + 1, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(y, radius, "symmetric"), 2 * radius + 1)
    return np.where(
        np.abs(y - centre) > sigmas * 1.4826 * np.median(np.abs(windows - centre[:, None]), axis=1), centre, y
    )


def on_a_series(path):
    """Bursts of 1 to 8 samples, 3 to 6 deviations of the series high, in noise 30 dB down, which stays."""
    generator = np.random.default_rng(2)
    truth = np.loadtxt(path, skiprows=1)
    truth = truth + generator.normal(0, truth.std() * 10**-1.5, len(truth))
    y = truth.copy()
    for start in range(20, len(y) - 50, 97):
        start += generator.integers(30)
        y[start : start + generator.integers(1, 9)] += generator.choice([-1, 1]) * generator.uniform(3, 6) * truth.std()
    tuned = max(gain(truth, y, hampel(y, radius, sigmas)) for radius in (5, 8, 10, 15, 25) for sigmas in (2, 3, 5, 8))
    with warnings.catch_warnings(action="ignore"):
        return [path.stem, gain(truth, y, fsmooth.l1(y, repair=True).values), tuned]


def with_salt_and_pepper(clean, share, generator):
    draws = generator.random(clean.shape)
    return np.where(draws < share / 2, 0, np.where(draws < share, 255, clean))


def on_a_photograph(path):
    clean = np.asarray(Image.open(path).convert("L"), float)
    row = [Path(path).stem]
    for share in (0.1, 0.3, 0.5):
        y = with_salt_and_pepper(clean, share, np.random.default_rng(3))
        medians = [np.where(y % 255 == 0, median_filter(y, size), y) for size in (3, 5, 7, 9)]
        own = fsmooth.l1(y, repair=True, grid=True).values
        row.append(min(gain(clean, median, own) for median in medians))
    return [*row, f"{np.mean(fsmooth.l1(clean, repair=True, grid=True).values != clean):.3%}"]


def hum():
    generator = np.random.default_rng(4)
    t = np.arange(30_000) / 500
    clean = lfilter([1], [1, -0.95], generator.normal(size=len(t)))
    hums = {
        "From 20 to 35 s of 60": np.sin(2 * np.pi * 50 * t) * ((t >= 20) & (t < 35)),
        "A new phase every 2 s": np.sin(2 * np.pi * (50 * t + generator.random(30).repeat(1000))),
    }
    for name, own in hums.items():
        stops = (butter(2, [50 - half, 50 + half], "bandstop", fs=500, output="sos") for half in (0.25, 0.5, 1, 2))
        peer = max(gain(clean, clean + own, sosfiltfilt(stop, clean + own)) for stop in stops)
        yield [name, gain(clean, clean + own, fsmooth.hum(clean + own, rate=500).values), peer]


def speeds(recordings, photograph):
    generator = np.random.default_rng(5)
    music = np.concatenate([soundfile.read(path)[0] for path in recordings if soundfile.info(path).samplerate == 44100])
    minute = np.resize(music, 60 * 44100) / 2
    minute[generator.choice(len(minute), 600)] += 0.4
    soundfile.write("in.wav", minute, 44100)
    own, peer = in_turns("fsmooth l1 --repair in.wav -o out.wav", "ffmpeg -y -i in.wav -af adeclick out.wav", turns=3)[
        :, 0
    ]
    yield ["A minute of mono, beside adeclick", own / peer]
    clean = np.asarray(Image.open(photograph).convert("L").resize((1024, 1024)))
    Image.fromarray(with_salt_and_pepper(clean, 0.3, generator).astype(np.uint8)).save("in.png")
    Path("peer.py").write_text(MEDIAN_SCRIPT)
    own, peer = in_turns("fsmooth l1 --repair in.png -o out.png", f"{sys.executable} peer.py", turns=3)[:, 0]
    yield ["A megapixel with 30% salt and pepper, beside a 5 × 5 median", own / peer]


def main(sound, series, *photographs):
    recordings = sorted((sound / "clean").iterdir())
    signals = sorted(path for path in (series / "signals").iterdir() if path.stem.startswith(("smooth", "rough")))
    photographs = [get_sample_data("grace_hopper.jpg", asfileobj=False), *photographs]
    with ProcessPoolExecutor() as pool:
        print_table(["Bursts: gain, dB", "`l1 --repair`", "Hampel, tuned"], pool.map(on_a_series, signals))
        headings = ["Salt and pepper: dB over the best median", "10%", "30%", "50%", "Clean pixels changed"]
        print_table(headings, pool.map(on_a_photograph, photographs))
        print_table(["Hum: gain, dB", "`hum`", "The best band-stop"], hum())
        figures = list(pool.map(on_a_recording, recordings))
    rows = ([name, *(values := [own[name] for own in figures]), np.mean(values)] for name in figures[0])
    print_table(["Gain, dB", *(path.stem for path in recordings), "Mean"], rows)
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        print_table(["Task", "Time over the peer's"], speeds(recordings, photographs[0]))


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
