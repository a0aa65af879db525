"""Whole processes beside their peers, taking turns in one run."""

import argparse
import compileall
import io
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import soundfile
from tables import print_table

import fsmooth
from fsmooth.methods.catalogue import METHODS
from fsmooth.signals import sample

TURNS = 7
SCRIPT = """import sys, pandas as pd
from scipy.signal import savgol_filter
table = pd.read_csv(sys.argv[1])
table["y"] = savgol_filter(table["y"], 51, 3)
table.to_csv("out.csv", index=False)
"""
EILERS = """import sys, pandas as pd
from whittaker_eilers import WhittakerSmoother
table = pd.read_csv(sys.argv[1])
smoother = WhittakerSmoother(lmbda=100, order=2, data_length=len(table))
table["y"] = smoother.smooth_optimal(table["y"].tolist(), break_serial_correlation=False).get_optimal().get_smoothed()
table.to_csv("out.csv", index=False)
"""
RESAMPLE = """import sys, pandas as pd
table = pd.read_csv(sys.argv[1], parse_dates=["time"], index_col="time")
table.resample(sys.argv[2]).mean().to_csv("out.csv")
"""
REDUCE = """import noisereduce, soundfile
samples, rate = soundfile.read("minute.wav")
soundfile.write("out.wav", noisereduce.reduce_noise(y=samples, sr=rate), rate)
"""
# A child's peak memory starts at its parent's, so commands are started from a small go-between.
MEASURE = """import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=open("stdout", "wb"), stderr=open("stderr", "wb"))
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1024, status)
"""


def make_table(path, rows):
    """Tones, a trend and steps in white noise."""
    generator, t = np.random.default_rng(rows), np.arange(rows) / 1000
    u = t / t[-1]
    y = np.sin(2 * np.pi * 37.3 * u) + 0.5 * np.sin(2 * np.pi * 3.1 * t) + u**2 + np.floor(7 * u) % 2
    pd.DataFrame({"t": t, "y": y + generator.normal(0, 0.3, rows)}).to_csv(path, index=False)


def make_log(path, rows):
    """A daily cycle in white noise, with a date and a time for each second."""
    times = pd.date_range("2024-01-01 08:00:17", periods=rows, freq="s")
    y = 10 + 5 * np.sin(2 * np.pi * np.arange(rows) / 86400) + np.random.default_rng(rows).normal(0, 0.3, rows)
    pd.DataFrame({"time": times, "y": y.round(3)}).to_csv(path, index=False)


def make_sound(path, seconds, channels):
    """A plucked string with hiss and clicks."""
    generator, second = np.random.default_rng(0), sample("pluck")[1][:, None]
    with soundfile.SoundFile(path, "w", 44100, channels, "PCM_16") as file:
        for _ in range(seconds):
            clicks = 0.4 * (generator.random((44100, channels)) < 0.001)
            file.write(second + clicks + generator.normal(0, 0.01, (44100, channels)))


def make_spectra(path, count):
    """Spectra of 1,000 points, one in each row: mixtures of five sets of peaks, in white noise."""
    generator, wavelengths = np.random.default_rng(count), np.arange(1000.0)
    centres, widths = generator.uniform(0, 1000, (5, 4, 1)), generator.uniform(8, 60, (5, 4, 1))
    shapes = np.exp(-(((wavelengths - centres) / widths) ** 2)).sum(axis=1)
    spectra = generator.uniform(0.2, 1, (count, 5)) @ shapes + generator.normal(0, 0.05, (count, 1000))
    pd.DataFrame(spectra.round(4), columns=400 + wavelengths).to_csv(path, index=False)


def make_many(folder):
    os.mkdir(folder)
    for index in range(200):
        make_table(f"{folder}/{index}.csv", 1000 + index)


INPUTS = {
    "small.csv": (make_table, 1000),
    "spectra200.csv": (make_spectra, 200),
    "spectra2000.csv": (make_spectra, 2000),
    "medium.csv": (make_table, 10_000),
    "tenth.csv": (make_table, 100_000),
    "big.csv": (make_table, 1_000_000),
    "prime.csv": (make_table, 1_000_003),
    "huge.csv": (make_table, 10_000_000),
    "log.csv": (make_log, 1_000_000),
    "minute.wav": (make_sound, 60, 1),
    "ten.wav": (make_sound, 600, 2),
    "hour.wav": (make_sound, 3600, 2),
    "many": (make_many,),
}


def once(command):
    """Seconds and peak megabytes."""
    for name, (make, *arguments) in INPUTS.items():
        if name in command and not Path(name).exists():
            make(name, *arguments)
    for old in Path().glob("out.*"):
        old.unlink()
    words = shlex.split(command)
    seconds, megabytes, status = subprocess.check_output([sys.executable, "-S", "-c", MEASURE, *words]).split()
    if int(status):
        sys.exit(f"{command} failed: {Path('stderr').read_text()}")
    return float(seconds), float(megabytes)


def in_turns(*commands, turns=TURNS):
    """The median seconds and megabytes of each."""
    return np.median([[once(command) for command in commands] for _ in range(turns)], axis=0)


def quantile_regression():
    """In this process: the seconds of `l1` and of QuantReg on the same problem."""
    from statsmodels.regression.quantile_regression import QuantReg

    generator, t = np.random.default_rng(0), np.arange(10_000)
    y = sample("pluck", 10_000)[1] + generator.laplace(0, 0.02, 10_000)
    angles = 2 * np.pi * np.outer(t, np.arange(182)) / 10_000
    design = np.hstack([np.cos(angles), np.sin(angles[:, 1:])])

    def timed(work):
        start = time.perf_counter()
        return work(), time.perf_counter() - start

    peer, theirs = timed(lambda: QuantReg(y, design).fit(0.5))
    runs = [timed(lambda: fsmooth.l1(y, terms=182, edges="periodic")) for _ in range(9)]
    assert runs[0][0].details["objective"] <= np.abs(peer.resid).sum() * (1 + 1e-6)
    return median(seconds for _, seconds in runs), theirs


FIXED, BIG = "fsmooth spline --lambda 1e4 big.csv -o out.csv", "python script.py big.csv"
CHOSEN, WHITTAKER = "fsmooth spline big.csv -o out.csv", "pandas and whittaker-eilers"
RACES = [  # The work, our command, the peer, and its command.
    ("`spline`, 1,000,000 rows", CHOSEN, "pandas script", BIG),
    ("`spline --lambda`, 1,000,000 rows", FIXED, "pandas script", BIG),
    ("the same", FIXED, "`mlr step -a ewma`", "mlr --csv step -a ewma -d 0.1 -f y big.csv"),
    ("the same", FIXED, "`gmt filter1d`", "gmt filter1d big.csv -Fg0.05 -E -h1"),
    ("the same, strength chosen", CHOSEN, "`--lambda`", FIXED),
    ("the same, 1,000,003 rows", FIXED.replace("big", "prime"), "1,000,000 rows", FIXED),
    ("`spline`, 1,000 rows", "fsmooth spline small.csv -o out.csv", "pandas script", "python script.py small.csv"),
    ("`auto`, 1,000 rows", "fsmooth auto small.csv -o out.csv", WHITTAKER, "python eilers.py small.csv"),
    ("`auto`, 10,000 rows", "fsmooth auto medium.csv -o out.csv", WHITTAKER, "python eilers.py medium.csv"),
    ("`auto`, 1,000,000 rows", "fsmooth auto big.csv -o out.csv", "pandas script", BIG),
    ("`harmonics -n 20`, 1,000,000 rows", "fsmooth harmonics -n 20 big.csv -o out.csv", "pandas script", BIG),
    (
        "`spline --step 1min`, 1,000,000 dated rows",
        "fsmooth spline --step 1min log.csv -o out.csv",
        "pandas `resample().mean()`",
        "python resample.py log.csv 1min",
    ),
    (
        "`spline --step 2s`, the same rows",
        "fsmooth spline --step 2s log.csv -o out.csv",
        "pandas `resample().mean()`",
        "python resample.py log.csv 2s",
    ),
    (
        "`auto --causal`, 1,000,000 rows",
        "fsmooth auto --causal big.csv -o out.csv",
        "`auto`",
        "fsmooth auto big.csv -o out.csv",
    ),
    ("`rolling --window 51`, 1,000,000 rows", "fsmooth rolling --window 51 big.csv -o out.csv", "pandas script", BIG),
    ("`butter --lowpass 20`, 1,000,000 rows", "fsmooth butter --lowpass 20 big.csv -o out.csv", "pandas script", BIG),
    ("`--help`", "fsmooth --help", "`import click`", "python -c 'import click'"),
    (
        "`spline --cutoff 4000`, 10 min of stereo",
        "fsmooth spline --cutoff 4000 ten.wav -o out.wav",
        "`sox sinc`",
        "sox ten.wav out.wav sinc -4000",
    ),
    ("`local`, 1 min of mono", "fsmooth local minute.wav -o out.wav", "noisereduce", "python reduce.py minute.wav"),
    ("`auto`, 1 min of mono", "fsmooth auto minute.wav -o out.wav", "noisereduce", "python reduce.py minute.wav"),
    (
        "`l1 --cutoff 800`, 1 min of mono",
        "fsmooth l1 --cutoff 800 minute.wav -o out.wav",
        "ffmpeg adeclick",
        "ffmpeg -i minute.wav -af adeclick out.wav",
    ),
]
STREAMS = [
    "fsmooth spline --cutoff 4000 hour.wav -o out.wav",
    "fsmooth spline --lambda 0 --step 16kHz hour.wav -o out.wav",
    "fsmooth local ten.wav -o out.wav",
    "fsmooth auto hour.wav -o out.wav",
    "fsmooth hum ten.wav -o out.wav",
    "fsmooth l1 --declip ten.wav -o out.wav",
    "fsmooth spline --block 100000 huge.csv -o out.csv",
]


def row(work, ours, peer, theirs, megabytes="-"):
    return [work, peer, ours, theirs, theirs / ours, megabytes]


def races(wanted):
    for work, command, peer, peer_command in RACES:
        if not shutil.which(peer_command.split()[0]):
            print(f"{peer} is not installed, so its row is left out", file=sys.stderr)
        elif wanted(work + command + peer):
            (ours, megabytes), (theirs, _) = in_turns(command, peer_command)
            yield row(work, ours, peer, theirs, round(megabytes))
    for count in (200, 2000):
        if wanted(f"--joint {count} spectra"):
            plain = f"fsmooth auto spectra{count}.csv -o out.csv"
            (ours, megabytes), (theirs, _) = in_turns(f"{plain} --joint", plain, turns=1)
            yield row(f"`auto --joint`, {count:,} spectra of 1,000 points", ours, "`auto`", theirs, round(megabytes))
    if wanted("QuantReg"):
        ours, theirs = quantile_regression()
        yield row("`l1`, 10,000 samples, 363 unknowns, in process", ours, "statsmodels QuantReg", theirs)
    if wanted("200 files"):
        batch, _ = in_turns("sh -c 'fsmooth spline many/*.csv --output-dir done -j 2'")[0]
        calls, _ = once("sh -c 'for f in many/*.csv; do fsmooth spline $f -o out.csv; done'")
        yield row("200 files of 1,000 rows, `-j 2`", batch, "200 calls", calls)


def growth(wanted):
    for name in filter(lambda name: wanted(f"growth {name}"), METHODS):
        small, large = in_turns(*(f"fsmooth {name} {size}.csv -o out.csv" for size in ("tenth", "big")), turns=3)
        times, memory = large / small
        yield [f"`{name}`", large[0], round(large[1]), times, memory]


def streams(wanted):
    for command in filter(wanted, STREAMS):
        seconds, megabytes = once(command)
        yield [f"`{command.removeprefix('fsmooth ').split(' -o')[0]}`", seconds, round(megabytes)]


def delays(wanted):
    """The time from writing a row to reading its result, after the first second."""
    for rate in filter(lambda rate: wanted("delay --causal"), (1, 50, 500)):
        command = ["fsmooth", "auto", "--causal", "-q"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as child:
            answers = []
            reader = threading.Thread(
                target=lambda out=child.stdout, to=answers: to.extend(
                    time.perf_counter() for _ in io.BufferedReader(out)
                )
            )
            reader.start()
            child.stdin.write(b"t,y\n")
            start, sent = time.perf_counter(), []
            for row, value in enumerate(np.random.default_rng(0).normal(size=6 * rate)):
                time.sleep(max(start + row / rate - time.perf_counter(), 0))
                sent.append(time.perf_counter())
                child.stdin.write(f"{row / rate},{value:.4f}\n".encode())
            child.stdin.close()
            reader.join()
        late = 1000 * (np.array(answers[1:]) - sent)[np.array(sent) > start + 1]
        yield [rate, *np.percentile(late, [50, 99, 100]).tolist()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="keep only the rows that contain one of these")
    options = parser.parse_args()

    def wanted(text):
        return not options.words or any(word in text for word in options.words)

    compileall.compile_dir(Path(fsmooth.__file__).parent, quiet=1)  # As pip does, and has done for the peers.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}\n")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("script.py").write_text(SCRIPT)
        Path("resample.py").write_text(RESAMPLE)
        Path("reduce.py").write_text(REDUCE)
        Path("eilers.py").write_text(EILERS)
        print_table(["Work", "Peer", "Ours, s", "Peer, s", "Peer / ours", "Our MB"], races(wanted), ".3g")
        print_table(["1,000,000 rows", "s", "MB", "Time, over a tenth's", "Memory, over a tenth's"], growth(wanted))
        print_table(["Rows a second", "Median delay, ms", "99th percentile", "Longest"], delays(wanted))
        print_table(["Stream", "s", "MB"], streams(wanted))


if __name__ == "__main__":
    main()
