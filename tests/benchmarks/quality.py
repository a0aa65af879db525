"""The lead of `auto`'s SNR gain over the best peer of each case. A case is a signal, a noise and a length."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from cases import MAIN, NOISES, OTHERS, SMOOTH, gain, make
from peers import PEERS
from tables import print_table

import fsmooth

SEEDS = {512: (10, 11, 12), 2048: (10, 11, 12), 8192: (10, 11)}
KINDS = {"white": (NOISES[:2], 3, -1.5), "spikes": (NOISES[2:3], 3, -2), "AR(1)": (NOISES[3:], 0, -2)}


def peer_gains(case, seed):
    clean, noisy = make(*case, seed)
    return [max(gain(clean, noisy, estimate) for estimate in peer(noisy)) for peer in PEERS.values()]


def measure(case):
    """The gains of `auto` and of each peer, averaged over the seeds."""
    gains = []
    for seed in SEEDS[case[2]]:
        clean, noisy = make(*case, seed)
        gains.append([gain(clean, noisy, fsmooth.auto(noisy).values), *peer_gains(case, seed)])
    return np.mean(gains, axis=0)


def summary(results, signals):
    for kind, (noises, mean_target, worst_target) in KINDS.items():
        cases = {case: gains for case, gains in results.items() if case[0] in signals and case[1] in noises}
        leads = [gains[0] - gains[1:].max() for gains in cases.values()]
        counted = slice(1, -1 if kind == "white" else None)  # Total variation is last.
        margins = {case: gains[0] - gains[counted].max() for case, gains in cases.items()}
        worst = min(margins, key=margins.get)
        below = sum(margin < worst_target for margin in margins.values())
        yield [
            kind,
            len(cases),
            np.mean(leads),
            f"{mean_target:+}",
            margins[worst],
            f"{worst_target:+}",
            below,
            "{}, {}, {}".format(*worst),
        ]


def main():
    cases = [(signal, noise, count) for signal in MAIN | OTHERS for noise in NOISES for count in SEEDS]
    cases = [case for case in cases if case[1] != "AR(1)" or case[0] in SMOOTH]
    with ProcessPoolExecutor() as pool:
        results = dict(zip(cases, pool.map(measure, cases)))
    for signals in (MAIN, OTHERS):
        header = ["Noise", "Cases", "Mean lead", "Target", "Worst", "Target", "Cases below it", "The worst case"]
        print_table(header, summary(results, signals), "+.1f")

    def cell(signal, noise):
        leads = [results[case][0] - results[case][1:].max() for case in results if case[:2] == (signal, noise)]
        return " / ".join(f"{lead:+.1f}" for lead in leads)

    print_table(["Signal", *NOISES], ([signal, *(cell(signal, noise) for noise in NOISES)] for signal in MAIN | OTHERS))
    means = (
        [noise, *np.mean([gains for case, gains in results.items() if case[1] == noise], axis=0)] for noise in NOISES
    )
    print_table(["Mean gain in dB", "`auto`", *PEERS], means)


if __name__ == "__main__":
    main()
