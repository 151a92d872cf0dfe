"""Sharing out a shortage, against a search over every split."""

import itertools

import numba
import numpy as np
import pytest

from policies.solvers.echelons.allocation import NODE, WORK, allocate
from policies.solvers.echelons.item_programs import WIDTH

ORDERING = np.dtype([("smallest", np.int64), ("multiple", np.int64)])


@numba.njit
def shared_out(*arguments):
    allocate(*arguments)


@pytest.mark.parametrize("spread", [1.0, 1e-5, 0.0], ids=["unlike", "nearly tied", "tied"])
def test_each_unit_goes_where_it_saves_most(spread):
    rng = np.random.default_rng(0)
    nodes, orderings = np.zeros(3, NODE), np.ones(3, ORDERING)
    nodes["worth"] = nodes["yield_rate"] = 1
    for _ in range(100):
        slopes = np.sort(-9 + spread * rng.random((3, WIDTH)))
        slopes[:, 0], slopes[:, -1] = -20, 1  # The bisection starts far from the answer.
        positions, wanted = rng.integers(1, 80, 3), rng.integers(1, 8, 3)
        available = int(rng.integers(0, wanted.sum()))
        work = np.zeros(3, WORK)
        work["position"], work["wanted"], work["row"], work["step"] = positions, wanted, range(3), 1

        shared_out(nodes, orderings, work, slopes, np.arange(3, dtype=np.uint32), available)

        costs = {
            split: sum(slopes[k, positions[k] :][:units].sum() for k, units in enumerate(split))
            for split in itertools.product(*map(range, wanted + 1))
            if sum(split) == available
        }
        assert costs[tuple(work["wanted"])] <= min(costs.values()) + 1e-7
