"""The expectation over a period's demand, which is the inner loop of every dynamic program."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scenarios.pmf import Floats, Ints, Pmf
from scenarios.runtime.jit import inlined, reordering_kernel


class Packed(NamedTuple):
    """One pmf a stage, for kernels: stage t owns the entries from `first[t]` to `stop[t]`."""

    values: Ints
    probabilities: Floats
    first: Ints
    stop: Ints


def pack(pmfs: Sequence[Pmf]) -> Packed:
    distinct = list(dict.fromkeys(pmfs))
    stops = dict(zip(distinct, np.cumsum([len(pmf) for pmf in distinct]), strict=True))
    return Packed(
        np.concatenate([pmf.values for pmf in distinct]),
        np.concatenate([pmf.probabilities for pmf in distinct]),
        np.array([stops[pmf] - len(pmf) for pmf in pmfs], dtype=np.int64),
        np.array([stops[pmf] for pmf in pmfs], dtype=np.int64),
    )


@reordering_kernel
def expect(padded: Floats, values: Ints, probabilities: Floats, out: Floats) -> None:
    """out[y] = E[f(y − demand)], where `padded` is f from the largest demand below out's start."""
    size, largest = len(out), values[-1]
    out[:] = 0.0
    whole = len(values) - len(values) % 4
    # Four demands a pass keep the loop from being bound by stores.
    for k in range(0, whole, 4):
        p0, p1 = probabilities[k], probabilities[k + 1]
        p2, p3 = probabilities[k + 2], probabilities[k + 3]
        f0, f1 = padded[largest - values[k] :], padded[largest - values[k + 1] :]
        f2, f3 = padded[largest - values[k + 2] :], padded[largest - values[k + 3] :]
        for y in range(size):
            out[y] += p0 * f0[y] + p1 * f1[y] + p2 * f2[y] + p3 * f3[y]
    for k in range(whole, len(values)):
        p0, f0 = probabilities[k], padded[largest - values[k] :]
        for y in range(size):
            out[y] += p0 * f0[y]


@inlined
def fill(out: Floats, value: float) -> None:
    """This compiles once, where each assignment to a slice would anew."""
    for y in range(len(out)):
        out[y] = value
