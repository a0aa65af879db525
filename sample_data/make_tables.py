"""Write the simulated tables that the guide uses. `make samples` runs it."""

from pathlib import Path

import numpy as np
import pandas as pd
import soundfile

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


def tide(generator: np.random.Generator) -> pd.DataFrame:
    hours = np.arange(30 * 24)
    periods, heights = np.array([[12.4206012, 12, 12.6583482, 23.9344696, 25.8193417], [1.1, 0.35, 0.2, 0.25, 0.18]])
    level = 2 + np.cos(2 * np.pi * (hours[:, None] / periods + generator.random(5))) @ heights
    times = pd.date_range("2025-06-01", periods=len(hours), freq="h").strftime("%Y-%m-%dT%H:%M")
    return pd.DataFrame({"time": times, "level": (level + generator.normal(0, 0.04, len(hours))).round(3)})


def ringdown(generator: np.random.Generator) -> pd.DataFrame:
    t = np.arange(1000) / 1000
    modes = np.exp(-4 * t) * np.sin(2 * np.pi * 31 * t) + 0.6 * np.exp(-9 * t) * np.sin(2 * np.pi * 87 * t)
    return pd.DataFrame({"time_s": t, "acceleration": (modes + generator.normal(0, 0.03, len(t))).round(4)})


def valve(generator: np.random.Generator) -> pd.DataFrame:
    t = np.arange(600)
    opening = np.select([t < 120, t < 300, t < 440], [0, 100, 35], 80) + generator.normal(0, 3, len(t))
    return pd.DataFrame({"time_s": t, "opening": opening.clip(0, 100).round(1)})


def cooling(generator: np.random.Generator) -> pd.DataFrame:
    t = np.arange(1500)
    temperature = 22 + 65 * np.exp(-t / 420) + 2 * np.sin(t / 90) + generator.normal(0, 1, len(t))
    return pd.DataFrame({"time_s": t, "temperature": temperature.round(2)})


def scratched(generator: np.random.Generator) -> np.ndarray:
    """A chord at 16 kHz, with clicks and a dropout."""
    t = np.arange(16000) / 16000
    chord = sum(0.15 * np.exp(-t) * np.sin(2 * np.pi * hertz * t) for hertz in (220, 277.2, 329.6, 440))
    y = chord + generator.normal(0, 3e-4, len(t))
    y[[2000, 5100, 8090, 8330, 12500]] += [0.4, -0.3, 0.45, -0.35, 0.3]
    y[8180:8240] = 0
    return y


if __name__ == "__main__":
    for simulate in (sensor, spectra, track, tide, ringdown, valve, cooling):
        simulate(np.random.default_rng(1)).to_csv(FOLDER / f"{simulate.__name__}.csv", index=False)
    soundfile.write(FOLDER / "scratched.wav", scratched(np.random.default_rng(1)), 16000, "PCM_16")
