"""Plots where there is little to draw, the meaning of dark, and the user's own figure."""

from functools import cache

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import scenarios
import simulator
from scenarios import InputError
from simulator import backtest, compare, explore, solve, stress, survive
from simulator.figures import fit, orders, sweep


def texts(figure):
    return [text.get_text() for axes in figure.axes for text in axes.texts]


def widths(figure):
    return [bar.get_width() for bar in figure.axes[0].patches]


@pytest.fixture
def one_period(peak):
    return peak.with_changes({"periods": 1, "demand.mean": 5})


def test_one_period_is_drawn_as_bars_or_points(one_period):
    solution = solve(one_period)
    assert widths(solution.plot()) == solution.levels().iloc[0][["middling", "myopic"]].tolist()
    shock = stress(one_period, "myopic", stresses="1-period outage, announced", replications=20)
    demand = compare(one_period, "myopic", replications=20, actual={"capacity.scale": 1e-9})
    line = shock.plot_shock().axes[0].lines[0]
    assert line.get_marker() == "o"
    assert line.get_ydata() == [-demand["myopic"].measures.average_backlog.mean]


def test_no_saving_is_drawn_with_the_reason(peak):
    solution = solve(peak.with_changes({"aci_horizon": 0}), "optimal")
    assert "Nothing is announced" in texts(solution.plot_value_of_aci())[-1]


def test_levels_that_are_only_an_outline_say_so_and_waste_is_part_of_the_cost():
    plan = scenarios.load("perishable").with_changes({"periods": 4, "aci_horizon": 0})
    assert "no rule to follow" in solve(plan, "optimal").plot().axes[0].get_title("left")
    assert not solve(plan, "base-stock:level=30").plot().axes[0].get_title("left")
    result = compare(plan, "base-stock:level=90", replications=5, exact_costs=False)
    assert result.outcomes[0].measures.waste_cost.mean > 0
    assert sum(widths(result.plot())) == pytest.approx(result.outcomes[0].cost.mean)


def test_an_empty_panel_says_why(peak):
    steady = {"demand": {"distribution": "constant", "value": 5}, "capacity": "unlimited"}
    result = compare(peak.with_changes(steady), "myopic", replications=2)
    assert texts(result.plot()) == ["0", "No cost was incurred", "fill rate 100%"]
    assert texts(result.plot_trace()) == ["No stock and no shortage"]


def test_a_heat_maps_differences_follow_from_its_row():
    test = stress(_PEAK, ["myopic", "heuristic"], stresses="Demand 20% higher", replications=20)
    myopic, heuristic = test.summary()["cost"]["Demand 20% higher"]
    worse, best = (cell.split() for cell in texts(test.plot())[:2])
    assert best[1] == "best"
    assert float(worse[1]) == pytest.approx(myopic - heuristic, abs=0.02)


def test_the_bullwhip_is_set_against_the_cheapest_policy():
    result = compare("beer-game", ["anchoring", "myopic"], replications=2, exact_costs=False)
    for policy, drawn in ((None, ["anchoring", "myopic"]), ("myopic", ["myopic"])):
        factory = result.plot_bullwhip(policy).axes[3]
        for line, name in zip(factory.patches[1:], drawn, strict=True):
            orders = result.trace(name).query("node == 'factory'")["order"]
            assert line.get_data().values.tolist() == orders.tolist()


def shaded(axes):
    """For each kind of mark, its periods."""
    marks = {each.get_label().split()[0]: each.get_paths() for each in axes.collections}
    return {name: [x.vertices[0, 0] + 0.5 for x in paths] for name, paths in marks.items()}


def test_a_long_trace_is_cut_around_an_announced_shortage():
    result = compare("outages", "heuristic", replications=2, length=500, exact_costs=False)
    flows, run = result.plot_trace().axes[0], result.trace().set_index("period")
    periods, marks = [round(bar.get_center()[0]) for bar in flows.containers[0]], shaded(flows)
    assert len(periods) == 24
    assert marks["Capacity"] == [period for period in periods if run.capacity[period] == 0]
    first, *_, last = marks["Notice"]
    assert run.announced_4[first] == run.capacity[last + 1] == 0 and last + 1 == first + 4


@pytest.mark.parametrize(("announced", "heard"), [(True, [198, 199]), (False, None)])
def test_a_trace_shows_the_shock_and_only_the_notice_that_was_given(announced, heard):
    plan = scenarios.load("outages").with_changes({"capacity.availability": 1})
    shock = {"first": 200, "last": 202, "capacity": 0, "announced": announced}
    actual = {"shocks": [shock], "announcements.delay": 2}
    result = compare(plan, "myopic", actual=actual, replications=2, length=300)
    marks = shaded(result.plot_trace().axes[0])
    assert (marks["Capacity"], marks.get("Notice")) == ([200, 201, 202], heard)


def test_without_an_optimum_the_value_of_aci_is_simulated(peak, quick_tuning):
    # A shock that changes nothing leaves the costs as they are, and is beyond every solver.
    solution = solve(peak.with_changes({"shocks": [{"first": 1, "last": 1}]}), "myopic")
    curve, solved = solution.value_of_aci(simulate=True), solve(peak, "optimal").value_of_aci()
    assert solution.value_of_aci().empty and curve.is_simulated.all()
    assert curve.value.tolist() == pytest.approx(solved.value.tolist(), abs=0.025)
    assert (curve.value_high - curve.value_low)[1:].between(0.002, 0.04).all()
    figure = solution.plot_value_of_aci()
    assert "simulated" in figure.get_suptitle()
    assert texts(figure) == [f"{value:.1%}" for value in curve.value]


def test_a_curve_that_is_too_long_to_solve_goes_on_by_simulation(peak, monkeypatch, quick_tuning):
    monkeypatch.setattr("simulator.studies.solving.worth._MOST_HORIZONS", 2)
    solution = solve(peak.with_changes({"periods": 8, "aci_horizon": 7}), "myopic")
    solved, curve = solution.value_of_aci(), solution.value_of_aci(simulate=True)
    assert curve.value[~curve.is_simulated].equals(solved.value)
    assert curve.is_simulated.sum() == 2 and curve.index[-1] == 7
    assert curve.value_high[7] > solved.value.iloc[-1]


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


@cache
def _history():
    return scenarios.fit([4, 6, 7, 5, 3, 6, 5, 8, 4])


@cache
def _result(kind):
    """One of each, for all its plots."""
    return RESULTS[kind]()


_PEAK, _GRID = "peak-season", rows(x=[1, 2], cost=[3.0, 5.0])
_PAIR = scenarios.Scenario(
    periods="infinite",
    costs={"holding": 1, "backorder": 9},
    nodes={"depot": {}, "shop": {"supplier": "depot", "demand": scenarios.Poisson(2)}},
)
_OUTAGE, _RANGES = "1-period outage, announced", {"demand.scale": (0.8, 1.2), "lead_time": (0, 1)}
RESULTS = {
    "Comparison": lambda: compare(_PAIR, "myopic", replications=2, length=9, exact_costs=False),
    "Comparison at a target": lambda: compare(_PEAK, "base-stock:level=9", fill_rate=0.5, **_FEW),
    "Backtest": lambda: backtest([4, 0, 7, 5, 3, 6] * 2, "myopic", **_FEW),
    "Solution": lambda: solve(_PEAK, "optimal"),
    "Solution of a network": lambda: solve(_PAIR.with_changes({"periods": 2}), "myopic"),
    "StressTest": lambda: stress(_PEAK, ["myopic", "heuristic"], stresses=_OUTAGE, **_FEW),
    "Exploration": lambda: explore(_PEAK, "myopic", ranges=_RANGES, worlds=1, **_FEW),
    "Survival": lambda: survive(_PAIR, "base-stock:level=5", **_FEW),
}
_FEW = {"replications": 2}


def _method(kind, name):
    return lambda figure: getattr(_result(kind), name)(figure=figure)


def _items(figure):
    known = {"lead_time": 0, "nodes.*.initial_inventory": 0}
    fitted = simulator.order([4, 6, 7, 5], fill_rate=0.9, changes=known).fit
    return orders.plot_items(fitted, [*fitted.items], figure=figure)


PLOTS = {
    "orders.plot_items": _items,
    "fit.plot_fit": lambda figure: fit.plot_fit(_history(), figure=figure),
    "sweep.plot_lines": lambda figure: sweep.plot_lines(
        _GRID, ["x"], "cost", "A long title. " * 5, figure=figure
    ),
    "sweep.plot_heat_map": lambda figure: sweep.plot_heat_map(
        _GRID, ["x"], "cost", "Costs", figure=figure
    ),
} | {
    f"{kind}.{name}": _method(kind, name)
    for kind in RESULTS
    for name in (["plot"] if " " in kind else vars(getattr(simulator, kind)))
    if name.startswith("plot")
}


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_stays_inside_the_users_subfigure(name):
    whole, settings = Figure(figsize=(10, 6)), dict(mpl.rcParams)
    left, right = whole.subfigures(1, 2)
    assert PLOTS[name](right) is whole
    whole.get_layout_engine().execute(whole)
    assert (plt.get_fignums(), list(whole.get_size_inches())) == ([], [10, 6])
    assert dict(mpl.rcParams) == settings
    assert not left.axes and right.axes and right.get_suptitle()
    room = right.bbox.padded(1)
    parts = [part.get_window_extent() for part in (*right.texts, *right.legends)]
    axes = [each.get_tightbbox(for_layout_only=True) for each in right.axes]
    for box in parts + axes:
        assert room.contains(*box.min) and room.contains(*box.max)
    assert not any(part.overlaps(each) for part in parts for each in axes)


def test_every_result_with_plots_is_tried():
    kinds = [name for name in simulator.__all__ if isinstance(getattr(simulator, name), type)]
    with_plots = {name for name in kinds if hasattr(getattr(simulator, name), "plot")}
    tried = {name.partition(" ")[0] for name in RESULTS}
    assert with_plots == {*tried, "Sweep"}  # The sweeps' tests try that one.


def test_the_heat_maps_cells_keep_clear_of_each_other_in_a_low_figure():
    stresses = [scenarios.Stress(name=str(k), actual={"demand.scale": 1 + k / 9}) for k in range(6)]
    test = stress(_PEAK, ["myopic", "heuristic"], stresses=stresses, **_FEW)
    for inches in (2.6, 3.8):
        test.plot(figure=(figure := Figure(figsize=(7, inches))))
        figure.draw_without_rendering()
        boxes = [text.get_window_extent() for text in figure.axes[0].texts]
        assert [box.count_overlaps(boxes) for box in boxes] == [1] * 14


def _beside_a_colour_bar():
    left, right = Figure().subfigures(1, 2)
    left.colorbar(left.subplots().imshow([[1, 2]]))
    return right


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda: Figure().subplots(), "not Axes, since a plot makes its own axes. Give it a sub"),
        (lambda: Figure().subplots().figure, "in use already"),
        (lambda: Figure(layout="tight"), "constrained layout"),
        (_beside_a_colour_bar, "constrained layout"),
    ],
)
def test_a_figure_that_will_not_do_is_refused(wrong, message):
    with pytest.raises(InputError, match=message):
        fit.plot_fit(_history(), figure=wrong())
