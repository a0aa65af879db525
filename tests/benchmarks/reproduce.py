"""Rerun the five papers' experiments through the command line. Figures and tables go to the folder given."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile
from matplotlib import cbook
from matplotlib.figure import Figure
from PIL import Image
from scipy.signal import butter, sosfiltfilt
from tables import print_table

DRAWS = 40


def fsmooth(line):
    subprocess.run([sys.executable, "-m", "fsmooth", *shlex.split(line)], check=True)


def table(line):
    fsmooth(f"{line} -o table.csv")
    return pd.read_csv("table.csv")


def reports(line):
    """The report of each signal."""
    fsmooth(f"{line} -q --report report.json")
    return json.loads(Path("report.json").read_text())["signals"]


def panels(rows, columns):
    figure = Figure(figsize=(4.4 * columns, 3.2 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def barabash():
    fsmooth("generate barabash --sigma 1 -o barabash.csv")
    forms = {"fejer": "fejer", "mu": "mu", "bandpass": "mu --variant bandpass"}
    counts = [2, 5, 15, 50, 200, 500, 1000, 3000]
    common = "barabash.csv --edges periodic --reference-column clean -o /dev/null"
    errors = {
        name: [reports(f"{form} -n {n} {common}")[0]["reference"]["mse"] for n in counts]
        for name, form in forms.items()
    }
    print_table(["n", *forms], [row for row in zip(counts, *errors.values()) if row[0] in (5, 15, 200, 1000)], ".3g")
    figure, (gains, curves) = panels(1, 2)
    for name, form in forms.items():
        gains.plot(table(f"response {form} -n 50 --edges periodic --samples 120")["gain"], label=name)
        curves.loglog(counts, errors[name], "o-", label=name)
    gains.set(title="Multipliers, n = 50", xlabel="k")
    curves.set(title="Mean square error", xlabel="n")
    gains.legend()
    figure.savefig("fejer-mu.png")


def overshoot():
    fsmooth("generate step -o step.csv")
    figure, (shapes, norms, costs) = panels(1, 3)
    rows = []
    for n in (8, 32, 128):
        fits = [table(f"l1 step.csv -c signal -q -n {n} --norm {norm} --edges periodic") for norm in (2, 1)]
        rows.append(
            [n, *(f"{fit['signal'].max() - 1:.1%}" for fit in fits), (fits[1]["signal"] - fits[1]["clean"]).abs().sum()]
        )
    for axes, n, choices in ((shapes, 32, (2, 1)), (norms, 8, ("inf", 8, 4, 2, 1))):
        for norm in choices:
            axes.plot(
                table(f"l1 step.csv -c signal -q -n {n} --norm {norm} --edges periodic")["signal"], label=f"p = {norm}"
            )
        axes.set(title=f"A step in {n} terms")
        axes.legend()
    (found,) = reports("l1 step.csv -c signal -n 8 --edges periodic --solver mm --iterations 50 -o /dev/null")
    costs.plot(range(1, 51), found["details"]["cost_history"])
    costs.set(title="The cost of the paper's iteration", xlabel="iteration")
    figure.savefig("overshoot.png")
    print_table(["n", "Overshoot, p = 2", "p = 1", "Least sum of errors"], rows, ".4f")


def plucked_string():
    fsmooth("generate pluck -o clean.wav")
    clean, rate = soundfile.read("clean.wav")
    rows = []
    for snr in (-5, 0, 5, 10):
        fsmooth(f"generate pluck --noise impulse --snr {snr} -o noisy.csv")
        common = "noisy.csv --cutoff 800 --reference-column clean -o /dev/null"
        found = [reports(f"l1 --norm {norm} {common}")[0]["reference"] for norm in (1, 2)]
        error = sosfiltfilt(butter(3, 800, fs=rate, output="sos"), pd.read_csv("noisy.csv")["signal"]) - clean
        found.append({"sre": error @ error / (clean @ clean), "are": np.abs(error).sum() / np.abs(clean).sum()})
        rows.append([snr, *(measures[key] for key in ("sre", "are") for measures in found)])
    print_table(["SNR, dB", "SRE: l1", "l2", "Butterworth", "ARE: l1", "l2", "Butterworth"], rows, ".4f")
    figure, both = panels(1, 2)
    for axes, title, errors in zip(both, ("SRE", "ARE"), np.split(np.array(rows)[:, 1:], 2, axis=1)):
        axes.semilogy([row[0] for row in rows], errors, "o-", label=["l1", "l2", "Butterworth"])
        axes.set(title=f"{title} of a plucked string with impulses", xlabel="SNR, dB")
        axes.legend()
    figure.savefig("impulses.png")


def salt_and_pepper():
    with cbook.get_sample_data("grace_hopper.jpg") as file:
        clean = np.asarray(Image.open(file).convert("L").reduce(2))
    chance = np.random.default_rng(0).random(clean.shape)
    Image.fromarray(clean).save("clean.png")
    Image.fromarray(np.where(chance < 0.1, np.uint8(255) * (chance < 0.05), clean)).save("noisy.png")
    fits = {
        "l2": "--norm 2",
        "l1, 2 iterations": "--solver mm --iterations 2",
        "l1, 15 iterations": "--solver mm --iterations 15",
        "l1": "",
    }
    figure, places = panels(2, 3)
    rows = []
    for axes, (name, options) in zip(places, {"clean": None, "noisy": None, **fits}.items()):
        if options is not None:
            rows.append(
                [
                    name,
                    reports(f"l1 noisy.png -n 110 {options} --reference clean.png -o fit.png")[0]["reference"][
                        "gain_db"
                    ],
                ]
            )
        axes.imshow(Image.open(f"{name}.png" if options is None else "fit.png"), cmap="gray", vmin=0, vmax=255)
        axes.set(title=name, xticks=[], yticks=[])
    figure.savefig("salt-and-pepper.png")
    print_table(["Image fit", "Gain, dB"], rows)


def reductions():
    waves, periods = ("sine", "triangle", "square"), (4, 8, 10, 16, 32)
    rows = [
        [
            period,
            *(table(f"response spline --lambda 3 --wave {wave} --period {period}")["reduction"][0] for wave in waves),
        ]
        for period in periods
    ]
    print_table(["Period", *waves], rows, ".10f")
    figure, (axes,) = panels(1, 1)
    axes.plot(periods, np.array(rows)[:, 1:], "o-", label=waves)
    axes.set(title="Reduction at lambda 3, order 2", xlabel="period, samples")
    axes.legend()
    figure.savefig("reductions.png")


def polynomial_fits():
    fits = {fit: f"-n 76 --fit {fit}" for fit in ("joint", "two-step", "endpoints", "hermite")} | {
        "joint, n chosen": ""
    }
    figure, places = panels(2, 2)
    unit = table(f"generate chirp -n {1025 * DRAWS} --sigma 1")
    noise, clean = (
        (unit["signal"] - unit["clean"]).to_numpy().reshape(DRAWS, -1),
        table("generate chirp")["clean"].to_numpy(),
    )
    rows = []
    for axes, snr in zip(places, (20, 10, 5, 1)):
        draws = clean + np.sqrt(np.mean(clean**2)) * 10 ** (-snr / 20) * noise
        pd.DataFrame({f"draw{i}": draw for i, draw in enumerate(draws)}).to_csv("draws.csv", index=False)
        errors = {name: table(f"phlst draws.csv -q {options}").to_numpy().T - clean for name, options in fits.items()}
        rows.append([snr, *(np.linalg.norm(error, axis=1).mean() for error in errors.values())])
        axes.plot(
            np.linspace(0, 1, 1025), np.transpose([error[0] for error in errors.values()]), lw=0.8, label=list(fits)
        )
        axes.set(title=f"Error of one draw at {snr} dB")
    places[0].legend(fontsize=7)
    figure.savefig("phlst.png")
    print_table(["SNR, dB", *fits], rows, ".3f")


def tones():
    fsmooth("generate close-tones -o tones.csv")
    common = "harmonics tones.csv -c signal -o /dev/null"
    greedy = reports(f"{common} --no-refine -n 20 --resolution 64 --plot harmonics.png")[0]["details"]["components"]
    keys = ("residual_rmse", "frequency", "amplitude", "phase_deg")
    header = ["Tone", "Residual", "Hz", "Amplitude", "Phase"]
    for found in (greedy, reports(common)[0]["details"]["components"]):
        print_table(header, ([i, *(tone[key] for key in keys)] for i, tone in enumerate(found, 1)), ".3f")


if __name__ == "__main__":
    os.makedirs(sys.argv[1], exist_ok=True)
    os.chdir(sys.argv[1])
    for experiment in (barabash, overshoot, plucked_string, salt_and_pepper, reductions, polynomial_fits, tones):
        print(f"## {experiment.__name__.replace('_', ' ')}\n")
        experiment()
    print(f"The figures are in {sys.argv[1]}.")
