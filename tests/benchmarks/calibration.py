"""How close `estimated_rmse` comes to the true error, and how often confidence bands cover the clean signal."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from cases import MAIN, NOISES, OTHERS, SMOOTH, gain, make
from tables import print_table

import fsmooth
from fsmooth.methods.catalogue import METHODS, method_named


def measure(name):
    warnings.simplefilter("ignore")
    method, close, inside, coverage, coloured = getattr(fsmooth, name), [], [], {}, []
    bands = {"confidence": 0.95} if method_named(name)().gives_bands else {}
    for signal in MAIN | OTHERS:
        for noise in NOISES[:2] + NOISES[3:] * (signal in SMOOTH):
            for count in (512, 2048):
                clean, noisy = make(signal, noise, count, 20)
                result = method(noisy, **bands)
                error, (low, high) = np.sqrt(np.mean((result.values - clean) ** 2)), result.estimated_rmse_range
                close.append(error / 1.5 <= result.estimated_rmse <= 1.5 * error)
                inside.append(low <= error <= high)
                coloured += [gain(clean, noisy, result.values)] * (noise == "AR(1)")
                if bands:
                    kind = "AR(1)" if noise == "AR(1)" else "smooth" if signal in SMOOTH else "rough"
                    coverage.setdefault(kind, []).append(np.mean((result.lower <= clean) & (clean <= result.upper)))
    covered = [f"{np.mean(coverage[kind]):.0%}" if bands else "no bands" for kind in ("smooth", "rough", "AR(1)")]
    return [f"`{name}`", f"{np.mean(close):.0%}", f"{np.mean(inside):.0%}", *covered, np.mean(coloured), min(coloured)]


if __name__ == "__main__":
    header = [
        "Method",
        "Within a factor of 1.5",
        "Inside its range",
        "Coverage: smooth",
        "rough",
        "AR(1)",
        "Gain in AR(1), dB: mean",
        "least",
    ]
    with ProcessPoolExecutor() as pool:
        print_table(header, pool.map(measure, METHODS))
