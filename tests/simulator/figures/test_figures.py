"""Plots where there is little to draw, the meaning of dark, and the user's own figure."""

import pkgutil
import re
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import scenarios
import simulator
from scenarios import InputError
from simulator import backtest, compare, explore, solve, stress, survive, trace
from simulator.figures import fit, orders, sweep, trajectory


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


def test_a_heat_maps_differences_follow_from_its_row():
    test = stress(_PEAK, ["myopic", "heuristic"], stresses="Demand 20% higher", replications=20)
    myopic, heuristic = test.summary()["cost"]["Demand 20% higher"]
    worse, best = (cell.split() for cell in texts(test.plot())[:2])
    assert best[1] == "best"
    assert float(worse[1]) == pytest.approx(myopic - heuristic, abs=0.02)


def test_the_bullwhip_is_set_against_the_cheapest_policy():
    result = _beer_game()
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
    curve, exact = solution.value_of_aci(simulate=True), solve(peak, "optimal").value_of_aci()
    assert solution.value_of_aci().empty and curve.is_simulated.all()
    assert curve.value.tolist() == pytest.approx(exact.value.tolist(), abs=0.025)
    assert (curve.value_high - curve.value_low)[1:].between(0.002, 0.04).all()
    figure = solution.plot_value_of_aci()
    assert "simulated" in figure.get_suptitle()
    assert texts(figure) == [f"{value:.1%}" for value in curve.value]


def test_a_curve_that_is_too_long_to_solve_goes_on_by_simulation(peak):
    solution = solve(peak.with_changes({"periods": 16, "aci_horizon": 14}), "myopic")
    exact, curve = solution.value_of_aci(), solution.value_of_aci(simulate=True)
    assert curve.value[~curve.is_simulated].equals(exact.value)
    assert curve.is_simulated.sum() == 6 and curve.index[-1] == 14
    assert curve.value_high[14] > exact.value.iloc[-1]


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


def _history():
    return scenarios.fit([4, 6, 7, 5, 3, 6, 5, 8, 4])


def _beer_game():
    return compare("beer-game", ["anchoring", "myopic"], replications=2)


def _stress_test():
    outage = "1-period outage, announced"
    return stress("peak-season", ["myopic", "heuristic"], stresses=outage, replications=5)


def _exploration():
    ranges = {"demand.scale": (0.8, 1.2), "lead_time": (0, 2)}
    return explore("peak-season", "myopic", ranges=ranges, worlds=64, replications=5)


def _survival():
    return survive("beer-game", "anchoring", replications=2)


_PEAK, _GRID = "peak-season", rows(x=[1, 2], cost=[3.0, 5.0])
PLOTS = {
    "comparison.plot_comparison": lambda: compare(_PEAK, "myopic", replications=5).plot(),
    "service.plot_service": lambda: compare(_PEAK, "myopic", fill_rate=0.8, replications=5).plot(),
    "trajectory.plot_trace": lambda: compare(_PEAK, "myopic", replications=2).plot_trace(),
    "trajectory.plot_replay": lambda: trajectory.plot_replay(
        trace(_PEAK, "myopic"), _history().demand.records, "Replay"
    ),
    "trajectory.plot_welch": lambda: trajectory.plot_welch({"myopic": np.ones(50)}, 10, 1),
    "trajectory.plot_network_trace": lambda: _beer_game().plot_trace(),
    "bullwhip.plot_bullwhip": lambda: _beer_game().plot_bullwhip(),
    "network.plot_network": lambda: _beer_game().plot_network(),
    "network.plot_survival": lambda: _survival().plot(),
    "exploration.plot_failures": lambda: _exploration().plot(),
    "solution.plot_levels": lambda: solve(_PEAK, "optimal").plot(),
    "solution.plot_echelon_levels": lambda: solve("chain", "optimal").plot(),
    "solution.plot_value_of_aci": lambda: solve(_PEAK, "optimal").plot_value_of_aci(),
    "stress.plot_heat_map": lambda: _stress_test().plot(),
    "stress.plot_worst_stresses": lambda: _stress_test().plot_worst_stresses(),
    "stress.plot_shock": lambda: _stress_test().plot_shock(),
    "orders.plot_items": lambda: orders.plot_items(
        found := simulator.order(
            [4, 6, 7, 5], fill_rate=0.9, changes={"lead_time": 0, "nodes.*.initial_inventory": 0}
        ).fit,
        [*found.items],
    ),
    "fit.plot_fit": lambda: fit.plot_fit(_history()),
    "sweep.plot_lines": lambda: sweep.plot_lines(_GRID, ["x"], "cost", "A long title. " * 5),
    "sweep.plot_heat_map": lambda: sweep.plot_heat_map(_GRID, ["x"], "cost", "Costs"),
}


def test_every_plot_is_tried_in_a_subfigure():
    sources = Path(sweep.__file__).parent.glob("*.py")
    found = {
        f"{path.stem}.{name}"
        for path in sources
        for name in re.findall(r"^def (plot_\w+)", path.read_text("utf-8"), re.MULTILINE)
    }
    assert found == PLOTS.keys()


@pytest.mark.parametrize("name", PLOTS)
def test_a_plot_stays_inside_the_users_subfigure(name, monkeypatch):
    whole = Figure(figsize=(10, 6))
    left, right = whole.subfigures(1, 2)
    left.subplots().plot([1, 2])
    plot, settings = pkgutil.resolve_name(f"simulator.figures.{name}"), dict(mpl.rcParams)
    monkeypatch.setattr(
        f"simulator.figures.{name}", lambda *x, **keys: plot(*x, **keys | {"figure": right})
    )
    assert PLOTS[name]() is whole
    whole.draw_without_rendering()
    assert (plt.get_fignums(), list(whole.get_size_inches())) == ([], [10, 6])
    assert dict(mpl.rcParams) == settings
    assert len(left.axes) == 1 and right.axes and right.get_suptitle()
    room = right.bbox.padded(1)
    parts = [part.get_window_extent() for part in (*right.texts, *right.legends)]
    axes = [each.get_tightbbox(for_layout_only=True) for each in right.axes]
    for box in parts + axes:
        assert room.contains(*box.min) and room.contains(*box.max)
    assert not any(part.overlaps(each) for part in parts for each in axes)


RESULTS = {
    "Comparison": lambda: compare("chain", "myopic", replications=2, length=50, exact_costs=False),
    "Comparison at a target": lambda: compare(
        _PEAK, lambda state: 9, fill_rate=0.9, replications=2
    ),
    "Backtest": lambda: backtest([4, 0, 7, 5, 3, 6] * 2, "myopic", replications=2),
    "Solution": lambda: solve(_PEAK, "optimal"),
    "Solution of a network": lambda: solve("chain", "optimal"),
    "StressTest": _stress_test,
    "Exploration": _exploration,
    "Survival": _survival,
}


def _plots(kind):
    return [name for name in vars(kind) if name.startswith("plot")]


@pytest.mark.parametrize("name", RESULTS)
def test_a_results_plots_pass_the_figure_on(name):
    result = RESULTS[name]()
    kind, _, variant = name.partition(" ")
    assert type(result).__name__ == kind
    for method in ["plot"] if variant else _plots(type(result)):
        whole = Figure()
        left, right = whole.subfigures(1, 2)
        assert getattr(result, method)(figure=right) is whole, method
        assert right.axes and not left.axes, method


def test_every_result_with_plots_is_tried():
    sources = Path(simulator.__file__).parent.rglob("*.py")
    pattern = r"^class (\w+)(?:(?!^class ).)*?^    def plot"
    found = {
        x for path in sources for x in re.findall(pattern, path.read_text("utf-8"), re.M | re.S)
    }
    tried = {name.partition(" ")[0] for name in RESULTS}
    assert found == {*tried, "Sweep"}  # The sweeps' tests try that one.


@pytest.mark.parametrize("inches", [4, 7])
def test_the_heat_maps_cells_keep_clear_of_each_other_in_a_low_figure(inches):
    figure = Figure(figsize=(7, inches))
    stress(_PEAK, ["myopic", "heuristic"], replications=2).plot(figure=figure)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 28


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
