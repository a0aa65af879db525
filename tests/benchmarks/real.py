"""`auto` against tuned peers on real measurements. The arguments are the folder of series, and a PNG to draw."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cases import gain
from matplotlib.figure import Figure
from peers import PEERS
from real_cases import KINDS, cases, make
from tables import print_table

import fsmooth

SEEDS = (0, 1, 2)
UNTUNED = slice(2)  # whittaker-eilers and wavelets come first among the peers.


class Outcome(NamedTuple):
    """Gains in dB are means over the seeds. `close` and `inside` judge the error estimate of each seed."""

    auto: float
    spline: float
    peers: np.ndarray
    close: list
    inside: list
    fitted: np.ndarray

    @property
    def lead(self):
        return self.auto - self.peers.max()

    @property
    def counts(self):
        """Where both untuned peers lose, the truth's own noise outweighs the added one, and a lead means nothing."""
        return self.peers[UNTUNED].max() >= -0.5

    def is_harmed(self, own_gain):
        return own_gain < min(0, self.peers[UNTUNED].max()) - 1


def measure(case):
    warnings.simplefilter("ignore")
    gains, close, inside, fits = [], [], [], []
    for seed in SEEDS[: 1 if case.kind == "repeats" else None]:
        truth, noisy = make(case, seed)
        result = fsmooth.auto(noisy)
        own = [gain(truth, noisy, values) for values in (result.values, fsmooth.spline(noisy).values)]
        gains.append(own + [max(gain(truth, noisy, estimate) for estimate in peer(noisy)) for peer in PEERS.values()])
        error, (low, high) = np.sqrt(np.mean((result.values - truth) ** 2)), result.estimated_rmse_range
        close.append(error / 1.5 <= result.estimated_rmse <= 1.5 * error)
        inside.append(low <= error <= high)
        fits.append(result.values)
    means = np.mean(gains, axis=0)
    return Outcome(means[0], means[1], means[2:], close, inside, fits[0])


def summarise(results):
    def row(name, outcomes):
        counted = [outcome for outcome in outcomes if outcome.counts]
        return [
            name,
            len(outcomes),
            float(np.mean([outcome.auto for outcome in counted])),
            float(np.mean([outcome.lead for outcome in counted])),
            sum(outcome.lead < -3 for outcome in counted),
            sum(outcome.is_harmed(outcome.auto) for outcome in outcomes),
            sum(outcome.is_harmed(outcome.spline) for outcome in outcomes),
        ]

    groups = {kind: [outcome for case, outcome in results.items() if case.kind == kind] for kind in KINDS}
    header = ["Noise", "Cases", "Mean gain", "Mean lead", "Over 3 dB behind", "Harmed: `auto`", "`spline`"]
    print_table(header, [row(*group) for group in (groups | {"all": results.values()}).items() if group[1]], "+.2f")

    judged = [outcome for case, outcome in results.items() if case.kind != "repeats"]
    shares = [f"{np.mean([getattr(outcome, test) for outcome in judged]):.0%}" for test in ("close", "inside")]
    print_table(["`estimated_rmse` within a factor of 1.5", "Its range holds the true error"], [shares])

    losses = (
        [case, outcome.auto, outcome.spline, outcome.peers[UNTUNED].max(), outcome.peers.max()]
        for case, outcome in results.items()
        if (outcome.counts and outcome.lead < -3) or outcome.is_harmed(min(outcome.auto, outcome.spline))
    )
    print_table(["Behind or harmed", "`auto`", "`spline`", "Better untuned peer", "Best peer"], losses, "+.1f")


def draw(results, path):
    """A contact sheet of the first seed: the input in grey, the truth in orange, and the result in blue."""
    rows = -(-len(results) // 6)
    figure = Figure(figsize=(24, 2.1 * rows), layout="constrained")
    for place, (case, outcome) in enumerate(results.items(), 1):
        axes, (truth, noisy) = figure.add_subplot(rows, 6, place), make(case, SEEDS[0])
        for values, colour in ((noisy, "#c4c9cf"), (truth, "#e07b00"), (outcome.fitted, "#0b5fb0")):
            axes.plot(values, color=colour, linewidth=0.6)
        bad = outcome.is_harmed(outcome.auto) or (outcome.counts and outcome.lead < -3)
        axes.set_title(f"{case}\nlead {outcome.lead:+.1f} dB", fontsize=10, color="red" if bad else "black")
        axes.set_axis_off()
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)


def main(folder, sheet):
    if not (found := list(cases(folder))):
        sys.exit(f"{folder} holds no series in signals/ or replicates/")
    with ProcessPoolExecutor() as pool:
        results = dict(zip(found, pool.map(measure, found)))
    summarise(results)
    draw(results, sheet)
    print(f"Every case is drawn in {sheet}.\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
