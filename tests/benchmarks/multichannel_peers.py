"""Peers for tables of many series. Each is tuned on the truth, and returns its mean gain over the columns, in dB."""

import numpy as np
from multichannel_cases import column_gains
from peers import savitzky_golay

RANKS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32)


def filtered(table):
    """Return the table after each Savitzky-Golay setting, and as it is: [setting, row, column]."""
    return np.array([[y, *savitzky_golay(y)] for y in table.T]).transpose(1, 2, 0)


def best_gains(truth, noisy):
    """Return the gain of each peer. The SVD is of the columns divided by their true noise."""
    mean, scale = noisy.mean(axis=0), (noisy - truth).std(axis=0)
    truth, noisy = (truth - mean) / scale, (noisy - mean) / scale
    axes = np.linalg.svd(noisy, full_matrices=False)[2]
    ranks = [rank for rank in RANKS if rank < len(axes)] + [len(axes)]
    columns = filtered(noisy)

    def gain(estimate):
        return column_gains(truth, noisy, estimate).mean()

    components = columns @ axes.T
    errors = ((components - truth @ axes.T) ** 2).sum(axis=1)
    best_components = np.take_along_axis(components, errors.argmin(axis=0)[None, None], axis=0)[0]
    return {
        "Savitzky-Golay": np.max([column_gains(truth, noisy, each) for each in columns], axis=0).mean(),
        "SVD": max(gain(components[0, :, :rank] @ axes[:rank]) for rank in ranks),
        "SVD, then columns": max(gain(each[:, :rank] @ axes[:rank]) for rank in ranks for each in components),
        "SVD, then components": max(gain(best_components[:, :rank] @ axes[:rank]) for rank in ranks),
    }
