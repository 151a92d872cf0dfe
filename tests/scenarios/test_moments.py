"""Moments by formula agree with those of the table."""

import numpy as np
import pytest

from scenarios import InputError, NegativeBinomial, Node, Normal, Poisson
from scenarios.moments import cycle_of, moments_of


@pytest.mark.parametrize(
    "demand",
    [
        Poisson([3, 9, 0], shift=1),
        Poisson(3, scale=1.5),
        NegativeBinomial([900, 400], [300, 200, 150], scale=1.2, shift=-1),
        Normal([100, 5000], 400),
        Normal(2, 3),
    ],
)
def test_the_moments_and_the_cycle_are_those_of_the_table(demand):
    tabulated = np.array([(pmf.mean, pmf.variance) for pmf in demand.pmfs()]).T
    assert moments_of(demand) == pytest.approx(tabulated, rel=0.002)
    assert cycle_of(demand) == len(demand.pmfs())


def test_a_node_s_faulty_demand_is_still_refused_at_once():
    with pytest.raises(InputError, match=r"demand: .*variance above its mean"):
        Node(demand={"distribution": "negative_binomial", "mean": 9, "sd": 2})
