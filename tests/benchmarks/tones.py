"""`harmonics` beside the tool of each field: UTide for tides, astropy for stars and harminv for damped modes.

It also counts false tones, and checks the standard errors. The argument is the folder of real series.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import io
import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from speed import in_turns
from tables import print_table

import fsmooth

MAIN_TIDES = ["M2", "K1", "O1", "S2", "P1"]
UTIDE = """
import sys, pandas as pd, utide
table = pd.read_csv(sys.argv[1])
times = pd.Timestamp("2010-01-01") + pd.to_timedelta(table.hour, "h")
known = slice(int(sys.argv[2]))
fit = utide.solve(times[known], table.mm[known], lat=21.3, nodal=False, trend=False, verbose=False)
table["mm"] = utide.reconstruct(times, fit, verbose=False).h
table.to_csv("utide.csv", index=False)
pd.Series(fit.A, fit.name).to_json("utide.json")
"""
STAR_BAND = (1, 5)
ASTROPY = f"""
import sys, json, pandas as pd
from astropy.timeseries import LombScargle
periods = {{}}
for star, rows in pd.read_csv(sys.argv[1]).groupby("star"):
    periodogram = LombScargle(rows.mjd, rows.mag, rows.err)
    frequency, power = periodogram.autopower(minimum_frequency={STAR_BAND[0]}, maximum_frequency={STAR_BAND[1]})
    periods[star] = 1 / frequency[power.argmax()]
json.dump(periods, open("astropy.json", "w"))
"""
SAME_PERIOD = 1e-3


def tones_of(y, **options):
    return fsmooth.harmonics(y, **options).details["components"]


def signals_of(report):
    return json.loads(Path(report).read_text())["signals"]


def tides(path):
    table = pd.read_csv(path)
    Path("peer.py").write_text(UTIDE)
    own, peer = in_turns(
        f"fsmooth harmonics {path} --frequency tides -o out.csv --report report.json",
        f"{sys.executable} peer.py {path} {len(table)}",
        turns=3,
    )[:, 0]
    ours = {tone["name"]: tone["amplitude"] for tone in signals_of("report.json")[0]["details"]["components"]}
    theirs = json.loads(Path("utide.json").read_text())
    yield ["Largest difference of the five main amplitudes, mm", max(abs(ours[n] - theirs[n]) for n in MAIN_TIDES)]
    yield ["Speed over UTide's", peer / own]

    known = len(table) * 10 // 12
    subprocess.run([sys.executable, "peer.py", path, str(known)], check=True, capture_output=True)
    table[:known].to_csv("known.csv", index=False)
    forecast = f"fsmooth harmonics known.csv --frequency tides --extend {len(table) - known} -q -o out.csv"
    subprocess.run(forecast.split(), check=True)
    forecasts = [pd.read_csv(name).mm[known:] for name in ("out.csv", "utide.csv")]
    own, peer = (np.sqrt(np.mean((table.mm[known:] - forecast) ** 2)) for forecast in forecasts)
    yield ["RMS error of a forecast of two months, over UTide's", own / peer]


def stars(path):
    catalogue = pd.read_csv(path).groupby("star").period.first()
    Path("peer.py").write_text(ASTROPY)
    command = f"fsmooth harmonics {path} -g star -x mjd -c mag -o out.csv"
    seconds = in_turns(
        f"{sys.executable} peer.py {path}",
        f"{command} --band {STAR_BAND[0]}:{STAR_BAND[1]} --report band.json",
        f"{command} --report free.json",
        turns=3,
    )[:, 0]
    found = {"astropy": json.loads(Path("astropy.json").read_text())}
    for name, report in {"with `--band`": "band.json", "with no option": "free.json"}.items():
        found[name] = {signal["group"]: signal["details"].get("period", 0) for signal in signals_of(report)}
    for (name, periods), time in zip(found.items(), seconds):
        right = sum(abs(period / catalogue[int(star)] - 1) < SAME_PERIOD for star, period in periods.items())
        yield [name, f"{right} of {len(catalogue)}", time / seconds[0]]


def ringdown(generator, count, snr_db, size=1000):
    """Return the samples, the poles per sample, and the Cramér-Rao bounds of the frequencies and the decay rates."""
    t = np.arange(size)[:, None]
    frequencies = 0.03 + 0.4 * (np.arange(count) + generator.uniform(0.15, 0.85, count)) / count
    poles = 2j * np.pi * frequencies - generator.uniform(1, 8, count) / size
    waves = generator.uniform(0.5, 1, count) * np.exp(2j * np.pi * generator.random(count) + poles * t)
    clean = waves.real.sum(axis=1)
    sigma = clean.std() * 10 ** (-snr_db / 20)
    jacobian = np.hstack([(2j * np.pi * t * waves).real, (t * waves).real, waves.real, waves.imag])
    bounds = sigma * np.sqrt(np.linalg.inv(jacobian.T @ jacobian).diagonal()[: 2 * count]).reshape(2, count)
    return clean + generator.normal(0, sigma, size), np.array([frequencies, -poles.real]), bounds


def harminv(y):
    """Of each mode near the true one, the benchmark takes the strongest. So harminv's spurious modes cost nothing."""
    done = subprocess.run(
        ["harminv", "-Q", "0", "-E", "1e9", "-e", "1e9", "0.01-0.49"],
        input=" ".join(map(str, y)),
        text=True,
        capture_output=True,
        check=True,
    )
    modes = pd.read_csv(io.StringIO(done.stdout), skipinitialspace=True)
    return modes[["frequency", "decay constant", "amplitude"]].to_numpy()


def errors_of(modes, truth):
    """Return the errors of the strongest mode within two cycles per 1,000 samples of each true one."""
    errors = np.full(truth.shape, np.nan)
    for index, frequency in enumerate(truth[0]):
        near = modes[np.abs(modes[:, 0] - frequency) < 0.002]
        if len(near):
            errors[:, index] = near[near[:, 2].argmax(), :2] - truth[:, index]
    return errors


def damped_modes(draws=10):
    generator = np.random.default_rng(0)
    for snr_db in (10, 20, 30, 40):
        own, peer, right_counts = [], [], []
        for count in np.repeat([2, 3, 4, 5], draws):
            y, truth, bounds = ringdown(generator, count, snr_db)
            modes = np.array([[m["frequency"], m["decay_rate"], m["amplitude"]] for m in tones_of(y, damped=True)])
            right_counts.append(len(modes) == count)
            own.append(errors_of(modes, truth) / bounds)
            peer.append(errors_of(harminv(y), truth) / bounds)
        ours = np.sqrt(np.mean(np.hstack(own) ** 2, axis=1))  # A missed mode makes this nan.
        medians = np.nanmedian(
            np.abs([np.hstack(peer), np.hstack(own)]), axis=2
        )  # harminv's few failures count little.
        theirs = medians[0] / medians[1]
        yield [snr_db, f"{np.mean(right_counts):.0%}", *ours.tolist(), *theirs.tolist()]


def noises(generator, size):
    white = generator.normal(size=size + 200)
    return {
        "white": white[200:],
        "AR(1) of 0.9": lfilter([0.19**0.5], [1, -0.9], white)[200:],
        "random walk": white[200:].cumsum() / size**0.5,
    }


def false_tones(draws=300):
    generator = np.random.default_rng(0)
    alarms = {}
    for draw in range(draws):
        size = (200, 1000, 4000)[draw % 3]
        t = np.linspace(-1, 1, size)
        trend = np.polyval(generator.normal(0, 3, 3), t) if draw % 2 else generator.normal(0, 3) * np.exp(t)
        for name, noise in noises(generator, size).items():
            alarms.setdefault(name, []).append([bool(tones_of(noise)), bool(tones_of(noise + trend))])
        times = np.sort(generator.integers(0, 20, size // 8) + generator.uniform(0, 0.3, size // 8))
        nightly = [generator.normal(size=len(times)) + slope * times for slope in (0, generator.normal(0, 0.3))]
        alarms.setdefault("white, seen at night", []).append([bool(tones_of(y, x=times)) for y in nightly])
    for name, found in alarms.items():
        yield [name, *(f"{share:.1%}" for share in np.mean(found, axis=0))]


def coverage(draws=150, size=1000):
    generator = np.random.default_rng(0)
    covered = {}
    for draw in range(draws):
        t = np.sort(generator.choice(2 * size, size, replace=False)) if draw % 2 else np.arange(size)
        t -= t[0]
        frequencies = np.array([0.05, 0.13]) + generator.uniform(0, 0.02, 2)
        phases = generator.uniform(-180, 180, 2)
        clean = np.cos(2 * np.pi * frequencies * t[:, None] - np.radians(phases)) @ [1.5, 0.8] + t / size
        for name, noise in list(noises(generator, 2 * size).items())[:2]:
            tones = tones_of(clean + noise[t], x=t)
            for frequency, amplitude, phase in zip(frequencies, [1.5, 0.8], phases):
                tone = min(tones, key=lambda tone: abs(tone["frequency"] - frequency))
                errors = [tone["frequency"] - frequency, tone["amplitude"] - amplitude]
                errors.append((tone["phase_deg"] - phase + 180) % 360 - 180)
                limits = [2 * tone[f"{key}_se"] for key in ("frequency", "amplitude", "phase_deg")]
                covered.setdefault(name, []).append(np.abs(errors) <= limits)
    for name, own in covered.items():
        yield [name, *(f"{share:.0%}" for share in np.mean(own, axis=0))]


def main(folder):
    warnings.simplefilter("ignore")
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    print_table(["Noise", "Draws with a false tone", "With a trend"], false_tones())
    print_table(["Noise", "Two standard errors cover the frequency", "The amplitude", "The phase"], coverage())
    if shutil.which("harminv"):
        headings = [
            "SNR, dB",
            "Right count",
            "Frequency error / bound",
            "Decay",
            "harminv's median error / ours",
            "Decay",
        ]
        print_table(headings, damped_modes())
    else:
        print("The damped modes are skipped, since harminv is not installed.")
    if folder:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            print_table(["Honolulu's year", "Result"], tides(folder / "field/tide_honolulu.csv"))
            print_table(["RR Lyrae", "Catalogue periods", "Time over astropy's"], stars(folder / "field/rr_lyrae.csv"))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else None)
