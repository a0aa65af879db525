"""The first-order linear recurrence, with coefficients that change from sample to sample."""

import numpy as np

from fsmooth.arrays import Array


def linear_recurrence(decays: Array, inputs: Array, state: complex = 0.0) -> Array:
    """Return s, where s[t] = decays[t] s[t - 1] + inputs[t], and s[-1] is `state`.

    It runs sample by sample, so a stream gives the same bits however it is cut into chunks.
    """
    states = []
    for decay, value in zip(decays.tolist(), inputs.tolist()):
        state = decay * state + value
        states.append(state)
    return np.array(states, np.result_type(decays, inputs))
