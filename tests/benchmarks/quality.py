"""The lead of `auto`'s SNR gain over the best peer of each synthetic case: a signal, a noise and a length."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from cases import MAIN, NOISES, OTHERS, SMOOTH, gain, make
from peers import PEERS
from tables import print_table

import fsmooth

SEEDS = {512: (10, 11, 12), 2048: (10, 11, 12), 8192: (10, 11)}
KINDS = {"white": NOISES[:2], "spikes": NOISES[2:3], "AR(1)": NOISES[3:]}


def peer_gains(case, seed):
    clean, noisy = make(*case, seed)
    return [max(gain(clean, noisy, estimate) for estimate in peer(noisy)) for peer in PEERS.values()]


def measure(case):
    """The gains of `auto` and of each peer, averaged over the seeds."""
    warnings.simplefilter("ignore")
    gains = []
    for seed in SEEDS[case[2]]:
        clean, noisy = make(*case, seed)
        gains.append([gain(clean, noisy, fsmooth.auto(noisy).values), *peer_gains(case, seed)])
    return np.mean(gains, axis=0)


def summary(results, signals):
    for kind, noises in KINDS.items():
        leads = {
            case: own[0] - own[1:].max() for case, own in results.items() if case[0] in signals and case[1] in noises
        }
        worst = min(leads, key=leads.get)
        yield [kind, len(leads), np.mean(list(leads.values())), leads[worst], "{}, {}, {}".format(*worst)]


def main():
    cases = [(signal, noise, count) for signal in MAIN | OTHERS for noise in NOISES for count in SEEDS]
    cases = [case for case in cases if case[1] != "AR(1)" or case[0] in SMOOTH]
    with ProcessPoolExecutor() as pool:
        results = dict(zip(cases, pool.map(measure, cases)))
    for signals in (MAIN, OTHERS):
        print_table(["Noise", "Cases", "Mean lead", "Worst", "The worst case"], summary(results, signals), "+.2f")
    means = (
        [noise, *np.mean([gains for case, gains in results.items() if case[1] == noise], axis=0)] for noise in NOISES
    )
    print_table(["Mean gain in dB", "`auto`", *PEERS], means)


if __name__ == "__main__":
    main()
