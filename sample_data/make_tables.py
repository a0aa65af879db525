"""Write the simulated tables that the guide uses. `make samples` runs it."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent


def sensor(generator: np.random.Generator) -> pd.DataFrame:
    """A day in a room, every two minutes. A window is open for an hour, and the temperature sensor has glitches."""
    hours = np.arange(720) / 30
    cooling = np.where(hours < 15, 1 - np.exp(-(hours - 14).clip(0) / 0.1), np.exp(-(hours - 15).clip(0) / 0.8))
    temperature = 21 - 1.5 * np.cos(2 * np.pi * (hours - 4) / 24) - 3 * cooling + generator.normal(0, 0.2, 720)
    glitches = generator.choice(np.arange(5, 715), 10, replace=False)
    temperature[glitches] += np.tile([1, -1], 5) * generator.uniform(2, 4, 10)
    humidity = 45 + 4 * np.cos(2 * np.pi * (hours - 5) / 24) + generator.normal(0, 0.8, 720)
    times = pd.date_range("2025-03-14", periods=720, freq="2min").strftime("%Y-%m-%d %H:%M")
    return pd.DataFrame({"time": times, "temperature": temperature.round(1), "humidity": humidity.round(1)})


def spectra(generator: np.random.Generator) -> pd.DataFrame:
    """Twenty mixtures of two substances, each with three bands, on a sloping baseline."""
    wavelengths = np.arange(400, 700)

    def bands(*centres_and_widths: tuple[int, int]) -> np.ndarray:
        return sum(np.exp(-(((wavelengths - centre) / width) ** 2)) for centre, width in centres_and_widths)

    first = bands((450, 5), (545, 7), (640, 4))
    second = bands((490, 6), (560, 4), (605, 5))
    columns = {"wavelength": wavelengths}
    for number, share in enumerate(generator.uniform(0.2, 0.8, 20), 1):
        clean = share * first + (1 - share) * second + 0.6 - 0.001 * (wavelengths - 400)
        columns[f"sample{number:02}"] = generator.normal(clean, 0.05).round(3)
    return pd.DataFrame(columns)


def track(generator: np.random.Generator) -> pd.DataFrame:
    """A walk with a fix each second, in metres. In three stretches the receiver reports a poor accuracy."""
    seconds = np.arange(600)
    accuracy = generator.uniform(2.5, 4, 600)
    for start in (110, 290, 470):
        accuracy[start : start + 14] = generator.uniform(40, 80, 14)
    east = generator.normal(130 * np.sin(seconds / 100), accuracy)
    north = generator.normal(70 * np.sin(seconds / 50), accuracy)
    return pd.DataFrame({"seconds": seconds, "east": east, "north": north, "accuracy": accuracy}).round(1)


if __name__ == "__main__":
    for simulate in (sensor, spectra, track):
        simulate(np.random.default_rng(1)).to_csv(FOLDER / f"{simulate.__name__}.csv", index=False)
