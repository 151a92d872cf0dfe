"""A backtest replays the records exactly, and its plan knows nothing of them."""

import numpy as np
import pandas as pd
import pytest

from scenarios import InputError, Records, read_history
from simulator import backtest


def records(values, first=1):
    return Records(np.asarray(values, float), first + np.arange(len(values)), "sales.csv")


def test_a_replay_costs_what_hand_calculation_says():
    demand, capacity = records([4, 4, 4, 3, 9, 2]), records([8, 8, 8, 6, 2, 4])
    changes = {"initial_inventory": 0, "costs.backorder": 10}
    result = backtest(demand, "base-stock:level=6", capacity=capacity, holdout=3, changes=changes)
    # Orders of 6, 2 and 4 leave 3 in stock, 4 short and 2 short.
    assert result.trace()["net_inventory"].tolist() == [3, -4, -2]
    assert result.outcomes[0].cost == (3 + 40 + 20, None, None)


def test_later_records_do_not_reach_the_plan():
    rng = np.random.default_rng(0)
    demand, capacity = rng.poisson(5, 30), rng.poisson(8, 30)
    later = np.arange(30) >= 20
    calm, wild = (
        backtest(
            records(demand + jump * later), "optimal", capacity=records(capacity + jump * later)
        )
        for jump in (0, 50)
    )
    assert calm.scenario == wild.scenario
    assert wild.trace()["demand"].tolist() == (demand[20:] + 50).tolist()
    assert wild.trace()["capacity"].tolist() == (capacity[20:] + 50).tolist()


def test_the_plan_and_the_replay_are_in_step_with_the_season():
    changes = {"lead_time": 1, "initial_inventory": 9}
    result = backtest(records([1, 5, 9] * 4), "myopic", season=3, holdout=4, changes=changes)
    assert result.scenario.periods == 3
    assert result.outcomes[0].cost.mean == 0


def test_what_has_no_records_is_drawn_and_gets_an_interval():
    demand = records(np.random.default_rng(0).poisson(5, 30))
    result = backtest(demand, "myopic", capacity_ratio=1.1)
    assert result.outcomes[0].cost.low < result.outcomes[0].cost.high
    assert any("There are no records of capacity" in note for note in result.notes)


@pytest.mark.parametrize(
    ("scenario", "policy"),
    [
        ("peak-season", "optimal"),
        ("peak-season --set lead_time=2 --set yield_rate=0.9", "heuristic"),
        ("peak-season --set capacity=unlimited --set costs.lost_sale=9", "myopic"),
        ("peak-season --set shocks=[{first=2,last=3,demand=2,capacity=0.5}]", "lookahead"),
    ],
)
def test_a_trace_replays_to_the_cost_of_its_run(acisim, scenario, policy):
    common = f"--policy {policy} --replications 1 --seed 3 --json"
    ran = acisim(*f"run {scenario} --trace trace.csv {common}".split()).json
    replay = f"backtest trace.csv --column demand --capacity-column capacity --plan {scenario}"
    (replayed,) = acisim(*f"{replay} {common}".split()).json["policies"]
    assert replayed["cost"]["mean"] == pytest.approx(ran["policies"][0]["cost"]["mean"], rel=1e-12)
    assert replayed["cost"]["mean"] > 0


def test_a_long_run_trace_replays_as_far_as_its_announcements_are_recorded(acisim):
    scenario = "peak-season --set periods=infinite --policy heuristic"
    acisim(*f"run {scenario} --replications 2 --length 120 --warmup 5 --trace trace.csv".split())
    replay = f"backtest trace.csv --column demand --capacity-column capacity --plan {scenario}"
    cost = acisim(*replay.split(), "--json").json["policies"][0]["cost"]["mean"]
    assert cost == pytest.approx(pd.read_csv("trace.csv")["cost"][:-2].mean(), rel=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holdout": 12}, "holdout: must be a whole number from 1 to 11"),
        ({"changes": {"lead_time": 4}}, "too little to replay"),
        ({"changes": {"periods": 4}}, "Give --holdout instead"),
        ({"capacity": records([9] * 10)}, "no record for period 11"),
        ({"capacity": records([9] * 4, first=9)}, "no records before period 9"),
        ({"plan": "peak-season", "season": 6}, "nothing is fitted"),
    ],
)
def test_a_backtest_that_cannot_be_made_says_why(options, message):
    with pytest.raises(InputError, match=message):
        backtest(records(range(12)), "myopic", **options)


def test_a_gap_may_not_put_the_season_out_of_step():
    demand = Records(np.ones(6), np.array([1, 2, 3, 5, 6, 7]), "sales.csv")
    with pytest.raises(InputError, match="missing before period 5"):
        backtest(demand, "myopic", plan="peak-season")


SHOP = "date;[bold]sold;made\n" + "".join(
    f"15.{month:02}.{year};{month % 5 + year % 3},5;{7 + month % 4}\n"
    for year in (2021, 2022, 2023)
    for month in range(1, 13)
)


def test_two_commands_lead_from_a_file_to_a_comparison(acisim, tmp_path):
    (tmp_path / "shop.csv").write_text(SHOP)
    read = ["shop.csv", "--column", "[bold]sold", "--capacity-column", "made"]
    assert "'[bold]sold'" in acisim("fit", *read, "--out", "shop.toml", "--plot", "fit.png").out
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert len(acisim("run", "shop.toml", "--replications", 30, "--json").json["policies"]) == 4
    facts = acisim("fit", *read, "--json").json
    assert (facts["observations"], facts["total"], facts["capacity"]["total"]) == (36, 123, 306)
    assert "Planned on 24 months" in acisim("backtest", *read).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit shop.csv", "--column"),
        ("fit shop.csv --item [bold]sold --capacity-column made", "in place of the item"),
        ("fit shop.csv --column made --capacity shop.csv", "--capacity-column"),
        ("fit shop.csv --column made --capacity-option per=month", "--capacity-column"),
        ("fit shop.csv --column made --out mine.toml", "--overwrite"),
        ("fit shop.csv --column made --plot mine.png", "--overwrite"),
        ("fit shop.csv --column made --out shop.csv --overwrite", "would hold a scenario"),
        ("backtest shop.csv --column made --trace shop.csv", "is an input"),
    ],
)
def test_a_refused_command_names_the_mend_and_writes_nothing(acisim, tmp_path, arguments, message):
    files = {"shop.csv": SHOP, "mine.png": "mine", "mine.toml": "mine"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    status, _, said = acisim(*arguments.split())
    assert status == 2
    assert message in said
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_it_says_when_replayed_sales_fall_short_of_demand(tmp_path):
    days = pd.date_range("2024-01-01", periods=30).date
    pd.DataFrame({"Date": days, "Qty": 5}).to_csv(sales := tmp_path / "sales.csv", index=False)
    shelf = pd.DataFrame({"Date": days, "In stock": np.arange(30) < 28})
    shelf.to_csv(stock := tmp_path / "stock.csv", index=False)
    notes = backtest(read_history(sales, in_stock=stock), "myopic").notes
    assert any("empty in 2 of the replayed records" in note for note in notes)


def test_facts_of_one_row_name_the_one_history(tmp_path):
    sold = [4, 6, 7, 5, 3, 6, 5, 8, 4] * 3
    sales = pd.DataFrame({"Date": pd.date_range("2024-01-01", periods=27).date, "Qty": sold})
    sales.to_csv(path := tmp_path / "sales.csv", index=False)
    (facts := tmp_path / "facts.csv").write_text("Item,Stock,Lead time\nTea,9,0\n")
    replay = backtest(read_history(path, each_item=True), "myopic", facts=facts)
    assert replay.trace()["demand"].tolist() == sold[18:]


def test_late_announcements_leave_nothing_to_chance():
    changes = {"announcements.delay": 1, "aci_horizon": 2}
    replay = backtest([4, 6, 7, 5, 3, 6] * 3, "myopic", capacity=[9, 7, 8] * 6, changes=changes)
    assert replay.to_dict()["replications"] == 1
