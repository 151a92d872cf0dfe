"""A history of many items becomes one network."""

import csv

import numpy as np
import pytest

import scenarios
from scenarios import InputError, fit, limits, read_history
from simulator import plot_fit

SALES = """Item,Jan-24,Feb-24,Mar-24,Apr-24,May-24,Jun-24
Tea,40,44,38,42,41,35
"Jam ""no. 1"" = é",0,9,0,0,3,0
New,,,,,2,4
Dead,0,0,0,0,0,0
Total,40,53,38,42,46,39
"""
JAM = 'Jam "no. 1" = é'


@pytest.fixture
def records(tmp_path):
    (path := tmp_path / "sales.csv").write_text(SALES, encoding="utf-8")
    return read_history(path, each_item=True)


@pytest.fixture
def with_facts(records, tmp_path):
    def with_facts(text):
        (path := tmp_path / "facts.csv").write_text(text.replace(" / ", "\n"))
        return fit(records, facts=path)

    return with_facts


def test_each_item_is_a_node_and_they_share_the_capacity(records, tmp_path):
    fitted = fit(records, capacity_ratio=1.3)
    averages = {name: node.demand.average for name, node in fitted.scenario.nodes.items()}
    assert averages == pytest.approx({"Tea": 40, JAM: 2, "New": 3}, rel=0.15)
    assert fitted.scenario.capacity.average == pytest.approx(
        1.3 * sum(averages.values()), rel=0.005
    )
    plain = fit(records, trend="none").scenario.nodes
    assert [node.demand.average for node in plain.values()] == pytest.approx([40, 2, 3], rel=1e-3)
    assert list(fitted.left_out) == ["Dead"]
    assert "'Dead'" in fitted.scenario.caveats.warnings[0]
    fitted.save(path := tmp_path / "all.toml")
    assert scenarios.load(path) == fitted.scenario


def test_an_item_of_a_list_of_sales_reads_as_it_does_alone(tmp_path):
    rng = np.random.default_rng(0)
    rows = [f"2024-{m:02},{item},{rng.integers(1, 9)}" for m in range(1, 13) for item in "abcd"]
    kept = [row for row in rows if "a" in row or rng.random() < 0.4]
    (path := tmp_path / "sales.csv").write_text("\n".join(["month,sku,sold", *kept]))
    items = read_history(path, each_item=True).items
    assert sorted(items) == list("abcd")
    for name, together in items.items():
        assert len(together) == 12
        assert together.quantities.tolist() == read_history(path, item=name).quantities.tolist()


def test_a_slow_mover_takes_the_catalogue_s_season_and_a_fast_one_its_own(tmp_path):
    rows = zip([10, 10, 10, 90] * 3, [30, 10, 10, 10] * 3, [0] * 11 + [3], strict=True)
    text = "".join(f"{at},{a + at % 3},{b + at % 3},{c}\n" for at, (a, b, c) in enumerate(rows, 1))
    (path := tmp_path / "sales.csv").write_text("period,a,b,c\n" + text)
    nodes = fit(read_history(path, each_item=True), season=4).scenario.nodes
    assert [np.argmax(nodes[name].demand.mean) for name in "abc"] == [3, 0, 3]


def test_facts_fill_in_each_item(with_facts):
    fitted = with_facts(
        "SKU;Colour;Holding cost;Lead time;Stock;On order;Due 1;Pack size / "
        "tea;red;0,5;2;70;45;3;12 / New;;;;;;; / Rum;;1;1;1;1;1;1"
    )
    tea = fitted.scenario.network[0]
    assert (tea.costs.holding, tea.lead_time, tea.initial_inventory) == (0.5, 2, 70)
    assert (tuple(tea.initial_pipeline), tea.orders.multiple) == ((25, 23), 12)
    scenario = fitted.scenario
    said = " ".join(scenario.caveats.notes(scenario, scenario.nodes))
    for words in ("'Colour'", "'Rum'", "no row for 1 item", "initial_inventory at 2 of 3 nodes"):
        assert words in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,stock / Tea,1 / TEA,2", "second row, on line 3"),
        ("item,stock / Tea,lots", "line 2, 'lots'"),
        ("item,stock / Tea,1,200", "more cells than the header"),
        ("item,stock / New,1 / Teas,2", "no item 'Teas'. Did you mean 'Tea'"),
        ("item,stock / Rum,1", "none of its items"),
        ("item,colour / Tea,red", "heading such as"),
    ],
)
def test_faulty_facts_are_refused_with_their_place(with_facts, text, message):
    with pytest.raises(InputError, match=message):
        with_facts(text)


def test_the_command_shows_the_largest_items_and_writes_all(acisim, records, tmp_path):
    shown = acisim("fit", "sales.csv", "--each-item", "--csv", "items.csv")
    assert shown.out.index("Tea") < shown.out.index("New")
    with (tmp_path / "items.csv").open(encoding="utf-8") as file:
        assert [row["item"] for row in csv.DictReader(file)] == ["Tea", "New", JAM, "Dead"]


def test_the_sum_of_the_items_is_never_tabulated(records, monkeypatch):
    fitted = fit(records)
    monkeypatch.setattr(limits, "SUPPORT", 1)
    assert "the sum of the items" in fitted.demand.describe()
    assert plot_fit(fitted).axes


def test_an_item_that_has_stopped_selling_starts_with_no_stock(tmp_path):
    rows = [f"{week},{40 + week % 5},{30 * (week <= 20)}" for week in range(1, 101)]
    (path := tmp_path / "sales.csv").write_text("\n".join(["week,Tea,Jam", *rows]))
    jam = fit(read_history(path, each_item=True)).scenario.nodes["Jam"]
    assert (jam.demand.average, jam.initial_inventory) == (0, 0)
