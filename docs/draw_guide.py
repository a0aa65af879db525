"""Run the commands of guide.md in a scratch folder, and draw their results. `make docs` runs it."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile
from matplotlib import rcParams
from matplotlib.figure import Figure

DOCS = Path(__file__).resolve().parent
INPUT = {"linestyle": "", "marker": ".", "markersize": 3, "color": "#9aa3ad", "label": "input"}
RESULT = {"color": "#0b5fb0", "linewidth": 1.6}
SECOND = {"color": "#e07b00", "linewidth": 1.4}
SETTINGS = {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False, "date.converter": "concise"}


def run_commands(folder: Path) -> None:
    (folder / "sample_data").symlink_to(DOCS.parent / "sample_data")
    commands = "".join(re.findall(r"```sh\n(.*?)```", (DOCS / "guide.md").read_text("utf-8"), re.DOTALL))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["bash", "-eo", "pipefail", "-c", commands], cwd=folder, env=environment, check=True)


def temperatures(path: Path) -> pd.Series:
    return pd.read_csv(path, parse_dates=["time"], index_col="time")["temperature"]


def sensor(figure: Figure, folder: Path) -> None:
    axes = figure.add_subplot(ylabel="temperature, °C")
    axes.plot(temperatures(folder / "sample_data/sensor.csv"), **INPUT)
    axes.plot(temperatures(folder / "sensor-trend.csv"), label="auto --trend", **SECOND)
    axes.plot(temperatures(folder / "sensor-clean.csv"), label="auto", **RESULT)
    axes.legend(frameon=False, ncols=3)


def spectra(figure: Figure, folder: Path) -> None:
    def first(name: str) -> pd.Series:
        return pd.read_csv(folder / name, index_col="wavelength")["sample01"]

    axes = figure.add_subplot(xlabel="wavelength, nm", ylabel="absorbance")
    axes.plot(first("sample_data/spectra.csv"), **INPUT)
    axes.plot(first("spectra-clean.csv"), label="auto --joint", **RESULT)
    axes.plot(first("spectra-corrected.csv"), label="without the baseline", **SECOND)
    axes.legend(frameon=False, ncols=3)


def track(figure: Figure, folder: Path) -> None:
    axes = figure.add_subplot(xlabel="east, m", ylabel="north, m")
    axes.plot("east", "north", data=pd.read_csv(folder / "sample_data/track.csv"), **INPUT)
    axes.plot("east", "north", data=pd.read_csv(folder / "track-clean.csv"), label="auto", **RESULT)
    axes.legend(frameon=False)


def live(figure: Figure, folder: Path) -> None:
    afternoon = slice("2025-03-14 10:00", "2025-03-14 20:00")
    axes = figure.add_subplot(ylabel="temperature, °C")
    axes.plot(temperatures(folder / "sample_data/sensor.csv")[afternoon], **INPUT)
    axes.plot(temperatures(folder / "sensor-live.csv")[afternoon], label="auto --causal --lag 5", **RESULT)
    axes.legend(frameon=False)


def recording(figure: Figure, folder: Path) -> None:
    files = {"before": "sample_data/pluck.wav", "after": "pluck-clean.wav"}
    for axes, (title, name) in zip(figure.subplots(1, 2, sharey=True), files.items()):
        samples, rate = soundfile.read(folder / name)
        with np.errstate(divide="ignore"):
            image = axes.specgram(samples, NFFT=512, noverlap=384, Fs=rate, vmin=-100, vmax=-30, cmap="magma")[-1]
        axes.set(title=title, xlabel="seconds", ylim=(0, 4000))
    figure.axes[0].set_ylabel("Hz")
    figure.colorbar(image, label="dB")


def main() -> None:
    rcParams.update(SETTINGS)
    (DOCS / "pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        run_commands(Path(scratch))
        for draw in (sensor, spectra, track, live, recording):
            figure = Figure(figsize=(9, 2.9), layout="constrained")
            draw(figure, Path(scratch))
            figure.savefig(DOCS / "pictures" / f"{draw.__name__}.png", dpi=100)


if __name__ == "__main__":
    main()
