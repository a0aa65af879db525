"""Random spectra whose baselines are known."""

import numpy as np

BASELINES = {
    "line": lambda u, r: r.uniform(-1, 1) * u,
    "decay": lambda u, r: np.exp(-u * r.uniform(2, 8)),
    "hump": lambda u, r: np.exp(-(((u - r.uniform(0.3, 0.7)) / r.uniform(0.2, 0.4)) ** 2)),
    "wave": lambda u, r: 0.3 * np.sin(2 * np.pi * r.uniform(0.7, 2.5) * u + r.uniform(0, 6)) + 0.3 * u,
    "cubic": lambda u, r: np.polyval(r.normal(0, 0.3, 4), 2 * u - 1),
    "ramp": lambda u, r: 0.5 * np.tanh((u - r.uniform(0.3, 0.7)) * r.uniform(4, 10)),
}
PEAKS = {
    "Gaussian": lambda x: np.exp(-np.log(2) * x**2),
    "Lorentzian": lambda x: 1 / (1 + x**2),
    "tailing": lambda x: np.exp(-np.log(2) * x**2 / (1 + 0.6 * x.clip(0))),
}


def spectrum(baseline, peak, seed):
    """The baseline and the noisy spectrum: 4 to 24 peaks, each 0.2 to 3% of the axis wide, in noise of 0.2 to 3%."""
    r = np.random.default_rng([seed, list(BASELINES).index(baseline), list(PEAKS).index(peak)])
    u, count, usual = np.linspace(0, 1, r.choice([500, 1000, 2000, 4000])), r.integers(4, 25), r.uniform(0.002, 0.008)
    shapes = PEAKS[peak]((u - r.uniform(0.04, 0.96, (count, 1))) / (usual * 2 ** r.uniform(-1, 1, (count, 1))))
    base = 1 + 3 ** r.uniform(-1, 1) * BASELINES[baseline](u, r)
    return base, base + 10 ** r.uniform(-1, 0, count) @ shapes + r.normal(0, 0.002 * 15 ** r.random(), len(u))
