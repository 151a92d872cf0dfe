from pathlib import Path

import pandas as pd
import pytest

from scenarios import Scenario
from simulator import compare, sweep
from simulator.sweeps.study import Study

pytestmark = pytest.mark.usefixtures("in_process")
SHOP = {"supplier": "Depot", "demand": {"distribution": "poisson", "mean": 2}}
NODES = {"Depot": {}, "St. Ives": SHOP, "Looe": SHOP | {"lead_time": 2}}


def region(nodes=NODES):
    return Scenario(periods=8, lead_time=1, costs={"holding": 1, "backorder": 9}, nodes=nodes)


def test_rows_have_totals_and_keep_each_nodes_figures(acisim):
    vary = "--vary", "nodes.Retailer.costs.backorder=1,2"
    files = "--out", "s.csv", "--nodes-csv", "n.csv"
    settings = "--policy", "anchoring", "--replications", 2, "--workers", 1
    rows = acisim("sweep", "beer-game", *vary, *files, *settings, "--json").json["rows"]
    assert [node["cost"]["mean"] for node in rows[0]["by_node"]] == [742.5, 962.5, 695, 299]
    by_cell = pd.read_csv("n.csv").groupby("nodes.Retailer.costs.backorder")["cost"].sum()
    assert by_cell.tolist() == pd.read_csv("s.csv")["cost"].tolist() == [2699, 2699 + 152]
    assert "by_node" not in pd.read_csv("s.csv")


def test_nodes_in_another_order_are_not_taken_for_a_stored_result(tmp_path):
    options = {"policies": "anchoring", "replications": 5, "workers": 1, "out": tmp_path / "s.db"}
    grids = [{"nodes.depot.lead_time": [3]}, {"nodes.*.demand.scale": [2]}]
    first, second = sweep(region(), grids, **options).rows()
    assert (first["nodes.*.demand.scale"], second["nodes.depot.lead_time"]) == (1, 1)
    assert sweep(region(dict(reversed(NODES.items()))), grids, **options).computed == 2


def test_a_nodes_history_counts_by_its_records_and_travels_with_the_job(acisim):
    def run(name):
        history = {"distribution": "history", "file": name}
        plan = region().with_changes({"nodes.Looe.demand": history})
        actual = {"nodes.st. ives.demand": history}
        options = {"policies": "anchoring", "replications": 5, "actual": actual}
        result = sweep(plan, {"lead_time": [1]}, out="s.db", workers=1, **options)
        assert next(result.rows())["cost"] == compare(plan, **options)["anchoring"].cost.mean
        return result.computed

    for name, last in (("a.csv", 4), ("b.csv", 4), ("c.csv", 9)):
        Path(name).write_text(f"sales\n1\n3\n2\n{last}\n")
    assert [run(name) for name in ("a.csv", "b.csv", "c.csv")] == [1, 0, 1]

    actual = {"nodes.*.demand": {"distribution": "history", "file": "c.csv"}}
    worlds = Study(region(), [], actual=actual).worlds({})
    Path("c.csv").unlink()
    assert region().with_changes(worlds.changes).nodes == worlds.actual.nodes
