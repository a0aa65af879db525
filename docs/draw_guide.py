"""Run the commands of the README and the guide in a scratch folder, and draw their results. `make docs` runs it."""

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
    pages = "".join(page.read_text("utf-8") for page in (DOCS.parent / "README.md", DOCS / "guide.md"))
    commands = "".join(re.findall(r"```sh\n(.*?)```", pages, re.DOTALL))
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


def six(figure: Figure, folder: Path) -> None:
    def table(name: str) -> pd.Series:
        values = pd.read_csv(folder / name, index_col=0).iloc[:, 0]
        return values if pd.api.types.is_numeric_dtype(values.index) else values.set_axis(pd.to_datetime(values.index))

    def sound(name: str) -> pd.Series:
        samples, rate = soundfile.read(folder / name)
        return pd.Series(samples, np.arange(len(samples)) / rate).iloc[8000:8420]

    panels = {
        "fejer: no overshoot": (table("sample_data/valve.csv"), table("fejer.csv")),
        "mu: strong noise": (table("sample_data/heavisine.csv"), table("mu.csv")),
        "l1: clicks and a dropout": (sound("sample_data/scratched.wav"), sound("l1.wav")),
        "spline: a trend": (table("sample_data/co2_weekly.csv")["1990":], table("spline.csv")["1990":]),
        "phlst: few numbers": (table("sample_data/cooling.csv"), table("phlst.csv")),
        "harmonics: a forecast": (table("sample_data/tide.csv").iloc[-100:], table("harmonics.csv").iloc[-268:-68]),
    }
    figure.set_figheight(4.6)
    for axes, (title, (before, after)) in zip(figure.subplots(2, 3).flat, panels.items()):
        axes.plot(before.index.to_numpy(), before.to_numpy(), **INPUT)
        axes.plot(after.index.to_numpy(), after.to_numpy(), **RESULT | {"linewidth": 1.1})
        axes.set_title(title, loc="left")
        axes.tick_params(bottom=False, left=False, labelbottom=False, labelleft=False)
        axes.xaxis.get_offset_text().set_visible(False)


def track(figure: Figure, folder: Path) -> None:
    axes = figure.add_subplot(xlabel="east, m", ylabel="north, m")
    axes.plot("east", "north", data=pd.read_csv(folder / "sample_data/track.csv"), **INPUT)
    axes.plot("east", "north", data=pd.read_csv(folder / "track-clean.csv"), label="auto", **RESULT)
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
        for draw in (six, sensor, track, recording):
            figure = Figure(figsize=(9, 2.9), layout="constrained")
            draw(figure, Path(scratch))
            figure.savefig(DOCS / "pictures" / f"{draw.__name__}.png", dpi=100)


if __name__ == "__main__":
    main()
