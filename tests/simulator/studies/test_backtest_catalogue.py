"""Backtests of demand that moves, and of a catalogue."""

import pytest

from scenarios import InputError, Scenario, read_history
from simulator import backtest

SALES = """Item,Jan-24,Feb-24,Mar-24,Apr-24,May-24,Jun-24
Tea,5,5,5,5,8,2
Jam,2,2,2,2,,3
New,0,0,0,0,0,7
"""


@pytest.fixture
def records(tmp_path):
    (path := tmp_path / "sales.csv").write_text(SALES)
    return read_history(path, each_item=True)


def up_to_five(state):
    return max(5 - state.inventory_position, 0)


def test_a_catalogue_is_replayed_item_by_item(records):
    result = backtest(records, up_to_five, holdout=2, changes={"nodes.*.initial_inventory": 0})
    assert result.trace()["demand"].tolist() == [8, 0, 2, 3]
    # Tea is 3 short and then 3 over, and Jam is 5 and 2 over.
    assert result.outcomes[0].cost.mean == 20 * 3 + 3 + 5 + 2
    assert "1 item ('New') with 7 units" in " ".join(result.notes)


def test_a_plan_s_nodes_need_records(records):
    shop = {"demand": {"distribution": "poisson", "mean": 3}}
    plan = Scenario(periods=6, costs={"holding": 1, "backorder": 9}, nodes={"Tea": shop})
    assert backtest(records, up_to_five, plan=plan).outcomes[0].cost.mean == 9 * 3 + 3
    with pytest.raises(InputError, match="--each-item"):
        backtest([1, 2, 3], up_to_five, plan=plan)
    with pytest.raises(InputError, match="'Rum'"):
        backtest(records, up_to_five, plan=Scenario(**{**plan.entries(), "nodes": {"Rum": shop}}))


def test_a_trend_is_forecast_to_the_end_of_a_long_holdout():
    sales = [100 + 10 * at + (at * 7) % 5 for at in range(60)]
    followed, ignored = (
        backtest(sales, "myopic", holdout=40, trend=trend).outcomes[0].measures.fill_rate.mean
        for trend in ("auto", "none")
    )
    assert followed > 0.99 > 0.7 > ignored


def test_the_plot_shows_dates_and_the_cheapest_policy(records):
    figure = backtest(records, [lambda state: 0, up_to_five], holdout=2).plot_trace()
    assert figure.get_suptitle().startswith("up_to_five, the cheapest")
    assert figure.axes[-1].xaxis.get_major_formatter()(1, 0) == "2024-05"
    assert "draw" not in figure.get_suptitle()
    drawn = backtest(records, up_to_five, holdout=2, capacity_ratio=2, replications=2).plot_trace()
    assert "one draw of capacity" in " ".join(drawn.get_suptitle().split())
