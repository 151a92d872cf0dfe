import numba
import numpy as np

from scenarios.runtime.jit import as_float


def test_as_float_rounds_as_float_does():
    @numba.njit
    def converted(values):
        return np.array([as_float(value) for value in values])

    rng, (least, most) = np.random.default_rng(0), (-(2**63), 2**63 - 1)
    drawn = rng.integers(least, most, 5000) >> rng.integers(0, 64, 5000)
    values = np.r_[least, most, 0, -1, 2**32, 2**53 + 1, 2**53 + 3, drawn]
    assert converted(values).tolist() == [float(value) for value in values.tolist()]
