"""Random processes that stand for ordinary tables. Each function takes a generator and returns one draw."""

import numpy as np
from scipy.signal import lfilter


def ar1(generator, count, correlation):
    """Return stationary AR(1) noise of unit variance."""
    white = generator.standard_normal(count + 500)
    return lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], white)[500:]


def seasons(days):
    return 13 - 12 * np.cos(2 * np.pi * np.arange(days) / 365)


def weather(generator, days=730):
    """Return the daily low, mean and high temperature as columns."""
    mean = seasons(days) + 3 * ar1(generator, days, 0.75)
    low = mean - 3 - np.abs(1.5 * generator.standard_normal(days))
    high = mean + 3 + np.abs(2.5 * generator.standard_normal(days))
    return np.column_stack([low, mean, high])


def sites(generator, count=14, days=730):
    """Return the daily temperatures of nearby sites, which share most of their weather."""
    shared = seasons(days) + 3 * ar1(generator, days, 0.75)
    return np.column_stack([shared + 0.8 * ar1(generator, days, 0.6) for _ in range(count)])


def prices(generator, days=600):
    """Return the open, high, low and close of a random walk that takes 12 steps a day."""
    path = 100 * np.exp(np.cumsum(0.004 * generator.standard_normal((days, 12)))).reshape(days, 12)
    return np.column_stack([path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1]]).round(2)


def background_activity(generator, channels=8, count=1500):
    """Return channels that mix the same few low-passed sources, as those of an EEG do."""
    window = np.hanning(13)
    sources = lfilter(window / np.linalg.norm(window), [1], generator.standard_normal((4, count)))
    mixed = generator.uniform(0.3, 1, (channels, 4)) @ sources
    drifts = np.sin(np.arange(count) / generator.uniform(60, 300, (channels, 1)))
    return (mixed + generator.uniform(0, 6, (channels, 1)) * drifts).T


def switching(generator, count=300, probability=0.2):
    """Return a state of 0 or 1 that toggles with this probability in each row."""
    return np.cumsum(generator.random(count) < probability) % 2


def altitude(generator, count=1500):
    """Return a GPS altitude, which wanders and sometimes jumps."""
    jumps = np.cumsum((generator.random(count) < 0.004) * generator.normal(0, 8, count))
    hill = 25 * np.sin(np.arange(count) / 260)
    return (120 + hill + 3 * ar1(generator, count, 0.98) + jumps).round(1)


def heartbeat_intervals(generator, count=600):
    t = np.arange(count)
    return np.rint(850 + 40 * np.sin(1.3 * t) + 30 * np.sin(0.5 * t) + 18 * ar1(generator, count, 0.9))
