"""Saltelli's design of worlds, and the share of a result's variance that each key has a part in.

There are two sets of Sobol points, A and B, and then for each key A with that key taken from B.
"""

from typing import Any

import numpy as np

from scenarios.pmf import Floats

_FEWEST_POINTS = 32


def design(keys: int, most: int, seed: int) -> Floats:
    """[world, key]: numbers from 0 to 1, for as many worlds up to `most` as stay balanced."""
    from scipy.stats import qmc

    points = max(_FEWEST_POINTS, most // (keys + 2))
    sequence = qmc.Sobol(2 * keys, seed=seed).random_base2(points.bit_length() - 1)
    # Neighbouring dimensions are seldom correlated, which an index needs of a key's two values.
    first, second = sequence[:, ::2], sequence[:, 1::2]
    mixed = (np.where(np.arange(keys) == key, second, first) for key in range(keys))
    return np.vstack([first, second, *mixed])


def total_indices(results: Floats, keys: int) -> list[float]:
    """From a result for each world of the `design`. If any is infinite, they are of its ranks."""
    from scipy import stats

    if np.isinf(results).any():
        results = stats.rankdata(results)
    if np.ptp(results) <= 1e-12 * np.abs(results).max():
        return [0.0] * keys
    rounds = results.reshape(keys + 2, 1, -1)
    # SciPy cannot take one key with one result, so it is given the result twice.
    rounds = np.repeat(rounds, 2, axis=1)
    given: Any = {"f_A": rounds[0], "f_B": rounds[1], "f_AB": rounds[2:]}
    indices = stats.sobol_indices(func=given, n=rounds.shape[2]).total_order
    return [min(float(index), 1.0) for index in indices.reshape(2, keys)[0]]
