"""Plots where there is little to draw, and the meaning of dark."""

import numpy as np
import pandas as pd
import pytest

from simulator import compare, solve, stress
from simulator.figures import sweep


def texts(figure):
    return [text.get_text() for axes in figure.axes for text in axes.texts]


def widths(figure):
    return [bar.get_width() for bar in figure.axes[0].patches]


@pytest.fixture
def one_period(peak):
    return peak.with_changes({"periods": 1, "demand.mean": 5})


def test_one_period_is_drawn_as_bars(one_period):
    solution = solve(one_period)
    assert widths(solution.plot()) == solution.levels().iloc[0][["middling", "myopic"]].tolist()
    shock = stress(one_period, "myopic", stresses="1-period outage, announced", replications=20)
    demand = compare(one_period, "myopic", replications=20, actual={"capacity.scale": 1e-9})
    assert widths(shock.plot_shock()) == [-demand["myopic"].measures.average_backlog.mean]


def test_no_saving_is_drawn_as_the_cost_and_the_reason(peak):
    solution = solve(peak.with_changes({"aci_horizon": 0}), "optimal")
    figure = solution.plot_value_of_aci()
    assert widths(figure) == [pytest.approx(solution.costs["optimal"])]
    assert "Nothing is announced" in figure.axes[0].get_title("left")


def test_an_empty_panel_says_why(peak):
    steady = {"demand": {"distribution": "constant", "value": 5}, "capacity": "unlimited"}
    result = compare(peak.with_changes(steady), "myopic", replications=2)
    assert texts(result.plot()) == ["0", "No cost was incurred", "fill rate 100%"]
    assert texts(result.plot_trace()) == ["No stock and no shortage"]


def rows(**columns):
    return pd.DataFrame({"policy": "myopic", "status": "ok", **columns})


@pytest.mark.parametrize(("measure", "good", "bad"), [("cost", 1, 9), ("fill_rate", 0.99, 0.6)])
def test_darker_is_worse(measure, good, bad):
    table = rows(x=[1, 2, 3, 4], status=["ok", "ok", "diverges", "pending"])
    table[measure] = [good, bad, np.nan, np.nan]
    axes = sweep.plot_heat_map(table, ["x"], measure, "").axes[0]
    light = axes.images[0].to_rgba(axes.images[0].get_array())[0, :, :3].sum(axis=1)
    assert light[0] > light[1] > light[2]
    assert [patch.get_x() for patch in axes.patches] == [2.5]


def test_a_sweep_of_one_value_is_drawn_as_bars():
    table = rows(x=1, policy=["a", "b"], cost=[3.0, 5.0])
    assert widths(sweep.plot_lines(table, ["x"], "cost", "")) == [3, 5]
