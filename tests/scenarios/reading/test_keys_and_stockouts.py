"""Items that several columns name, in the sales, the facts and the file of stockouts."""

import pytest

from scenarios import InputError, fit, read_history
from simulator import backtest

WIDE = "Store,Product,2024-01-01,2024-01-08,2024-01-15 / 0,12,1,2,3 / 1,12,4,0,6 / 1,1,7,8,9"
WEEKS = ("2024-01-01", "2024-01-08", "2024-01-15")


def long(wide, heading):
    rows = [row.split(",") for row in wide.split(" / ")[1:]]
    lines = [f"{w},{row[0]},{row[1]},{row[2 + at]}" for at, w in enumerate(WEEKS) for row in rows]
    return " / ".join([f"Week,Store,Product,{heading}", *lines])


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (path := tmp_path / name).write_text(text.replace(" / ", "\n").replace("|", " / "))
        return path

    return write


def totals(records):
    return {name: each.total for name, each in records.items.items()}


def test_store_and_product_name_an_item_together(write):
    wide = read_history(write("a.csv", WIDE), each_item=True)
    assert totals(wide) == {"0 / 12": 6, "1 / 12": 10, "1 / 1": 24}
    assert wide.items["1 / 12"].item_key == {"Store": "1", "Product": "12"}
    path, both = write("b.csv", long(WIDE, "Qty")), ["Store", "Product"]
    assert totals(read_history(path, each_item=True)) == {"12": 16, "1": 24}
    assert totals(read_history(path, each_item=True, item_column=both)) == totals(wide)
    assert read_history(path, item="1 / 12", item_column=both).total == 10


@pytest.mark.parametrize("sales", [WIDE, long(WIDE, "Qty")], ids=["wide", "long"])
@pytest.mark.parametrize(
    ("facts", "stocks"),
    [
        ("Product,Store,Stock / 12,0,5 / 12,1,6 / 1,1,7", {"0 / 12": 5, "1 / 12": 6, "1 / 1": 7}),
        ("Shop,SKU,Stock / 0,12.0,5 / 1,12,6 / 1,1,7", {"0 / 12": 5, "1 / 12": 6, "1 / 1": 7}),
        ("Product,Location,Stock / 12,Aisle 3,5 / 1,Aisle 4,7", {"12": 5, "1": 7}),
    ],
)
def test_the_facts_decide_whether_stores_are_added_up(write, sales, facts, stocks):
    records = read_history(write("sales.csv", sales), each_item=True)[:2]
    fitted = fit(records, facts=write("facts.csv", facts))
    assert {name: node.initial_inventory for name, node in fitted.scenario.nodes.items()} == stocks
    assert fitted.demand.records.total == 22


def test_facts_apply_to_the_sales_as_they_were_read_and_not_as_the_file_now_is(write):
    records = read_history(write("sales.csv", WIDE), each_item=True)
    write("sales.csv", WIDE.replace("7,8,9", "70,80,90"))
    fitted = fit(records, facts=write("facts.csv", "Product,Stock / 12,5 / 1,6"))
    assert totals(fitted.demand.records) == {"12": 16, "1": 24}


def test_items_that_differ_by_another_column_than_the_store_are_asked_about(write):
    sales = write("sales.csv", long(WIDE, "Qty").replace("Store", "Size"))
    facts = write("facts.csv", "Product,Size,Stock / 12,0,5 / 12,1,6 / 1,1,7")
    with pytest.raises(InputError, match=r"'12' has a second row.*--item-column"):
        fit(read_history(sales, each_item=True), facts=facts)
    records = read_history(sales, each_item=True, item_column=["Size", "Product"])
    stocks = {
        x: node.initial_inventory for x, node in fit(records, facts=facts).scenario.nodes.items()
    }
    assert stocks == {"0 / 12": 5, "1 / 12": 6, "1 / 1": 7}


def test_several_items_are_not_lined_up_without_periods(write):
    path = write("sales.csv", "Item,Qty / Tea,1 / Tea,2 / Jam,5")
    with pytest.raises(InputError, match="no dates or periods"):
        read_history(path, each_item=True)
    assert totals(read_history(path, each_item=True, item="Tea")) == {"Tea": 3}
    assert read_history(path, item="Tea").quantities.tolist() == [1, 2]


def test_a_backtest_replays_the_items_that_the_facts_name(write):
    records = read_history(write("sales.csv", WIDE), each_item=True)
    facts = write("facts.csv", "Product,Stock / 12,5 / 1,6")
    rows = backtest(records, "myopic", facts=facts, holdout=1).trace()
    assert dict(zip(rows["node"], rows["demand"], strict=True)) == {"12": 9, "1": 9}


def test_a_stock_report_gives_its_closing_stock_and_not_the_costs_that_it_ran_up(write):
    facts = (
        "Store,Product,Opening Stock,End Inventory,In Transit W+1,In Transit W+2,Holding Cost,"
        "Cumulative Holding Cost,Lead time / 0,12,9,3,0,4,0.6,7,2"
    )
    records = read_history(write("sales.csv", WIDE), each_item=True)
    fitted = fit(records, facts=write("facts.csv", facts))
    point = fitted.scenario.network[0]
    assert (point.initial_inventory, point.initial_pipeline, point.costs.holding) == (3, (0, 4), 1)


FLAGS = WIDE.split(" / ")[0] + " / 1,1,yes,1,NO / 0,12,True,True,True / 1,12,TRUE,false,0"
INVERSE = WIDE.split(" / ")[0] + " / 1,1,0,0,1 / 0,12,0,0,0 / 1,12,0,1,1"
ONLY_OUT = (
    "Day,Store,Product,Available / 2024-01-21,1,1,no / 2024-01-09,1,12,no / 2024-01-15,1,12,no"
)


@pytest.mark.parametrize(
    "flags", [FLAGS, long(FLAGS, "In stock"), long(INVERSE, "Out of stock"), ONLY_OUT], ids=range(4)
)
def test_stockouts_line_up_with_the_sales(write, flags):
    sales, in_stock = write("sales.csv", WIDE), write("flags.csv", flags)
    records = read_history(sales, each_item=True, in_stock=in_stock)
    found = {name: each.stocked_out.tolist() for name, each in records[1:].items.items()}
    assert found == {"0 / 12": [False, False], "1 / 12": [True, True], "1 / 1": [False, True]}
    summed = read_history(sales, item="12", in_stock=in_stock)
    assert summed.stocked_out.tolist() == [False, True, True]
    assert read_history(sales, item="12").stocked_out.tolist() == [False] * 3


def test_a_period_is_a_stockout_if_any_of_its_days_is(write):
    days = [f"2024-01-{day:02}" for day in range(1, 15)]
    sales = write("sales.csv", " / ".join(["Date,Qty", *(f"{day},2" for day in days)]))
    flags = write("flags.csv", "Date,In stock / 2024-01-09,no")
    assert read_history(sales, per="week", in_stock=flags).stocked_out.tolist() == [0, 1]


def test_stockouts_may_have_a_column_for_each_item_or_stand_beside_the_sales(write):
    sales = write("sales.csv", "Period,Tea,Jam / 1,5,1 / 2,,2 / 3,0,3")
    flags = write("flags.csv", "Period,Jam,Tea / 1,n,y / 2,y,y / 3,y,n")
    items = read_history(sales, each_item=True, in_stock=flags).items
    assert [items[name].stocked_out.tolist() for name in items] == [[0, 1], [1, 0, 0]]
    assert read_history(sales, column="Jam", in_stock=flags).stocked_out.tolist() == [1, 0, 0]
    both = write("both.csv", "Month,Sold,In stock / 2024-01,1,yes / 2024-02,0,no")
    assert read_history(both, column="Sold", in_stock=both).stocked_out.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (FLAGS.replace("0,12,True", "2,12,True"), r"lacks 1 item \('0 / 12'\)"),
        (FLAGS.replace("01-01", "01-22"), r"lacks 1 week \(the first is 2024-01-01\)"),
        (FLAGS.replace("false", "maybe"), "line 4, 'maybe'"),
        (WIDE, "line 2, '2' is no truth value"),
        (FLAGS.replace("Store", "Region"), "no column 'Store'"),
        ("Store,Product,W1,W2,W3 / 0,12,1,1,0", "it has no dates"),
    ],
)
def test_stockouts_that_do_not_match_the_sales_are_refused(write, flags, message):
    with pytest.raises(InputError, match=f"flags.csv: .*{message}"):
        read_history(write("sales.csv", WIDE), each_item=True, in_stock=write("flags.csv", flags))


@pytest.mark.parametrize(
    "facts",
    [
        "Due 4 / 1,5,9",
        "On order,Due in (weeks) / 1,5,9,4",
        "On order,ETA / 1,5,9,2024-02-18",
        "On order,Due date / 1,5,9,13.2.2024",
    ],
)
def test_an_open_order_may_be_due_after_the_lead_time(write, facts):
    records = read_history(write("sales.csv", WIDE), each_item=True)
    fitted = fit(records, facts=write("facts.csv", f"Product,Stock,{facts}"))
    network = fitted.scenario.network
    point = network[network.numbers["1"]]
    assert (point.initial_pipeline, point.initial_position) == ((0, 0, 0, 9), 14)


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ("Holding / 12,1 / 1,0", "line 3, the holding cost must be above 0"),
        ("Backorder / 12,1 / 1,0", "line 3, the backorder cost must be above 0"),
        ("Backorder,Lost sale / 12,1, / 1,2,3", "line 3, .*Leave one blank"),
        ("Stock / ,1 / 1,2", "line 2 has nothing in 'Product'"),
        ("On order,ETA / 12,1,2024-02-01 / 1,2,soon", "line 3, 'soon' is not one clear date"),
        ("On order,ETA / 12,1,1/2/2024", "line 2, '1/2/2024' is not one clear date"),
    ],
)
def test_a_bad_fact_is_refused_with_its_line(write, facts, message):
    records = read_history(write("sales.csv", WIDE), each_item=True)
    with pytest.raises(InputError, match=f"facts.csv: .*{message}"):
        fit(records, facts=write("facts.csv", f"Product,{facts}"))


STORES = "Week,Store,Qty / " + " / ".join(f"{w},{x},3" for w in WEEKS for x in ("North", "South"))


@pytest.mark.parametrize(
    "facts",
    [
        "Store,Stock,Note / North,5,new / South,7,",
        "Store,Stock,Note / North,5, / South,7,new",
        "Store,Stock,On order,Due date / North,5,2,2024-01-24 / South,7,,",
        "Store,Stock,On order,Due date / North,5,, / South,7,2,2024-01-24",
    ],
)
def test_a_blank_beside_a_stores_facts_loses_no_row(write, facts):
    sales = read_history(write("sales.csv", STORES), each_item=True, item_column="Store")
    nodes = fit(sales, facts=write("facts.csv", facts)).scenario.nodes
    assert {name: x.initial_inventory for name, x in nodes.items()} == {"North": 5, "South": 7}


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ("Stock,On order,Due date / 5,2,2024-01-24", "no column names the items"),
        ("Store,On order,Due date / 8,2,2024-01-24", "none of its items has sales"),
        ("Store,Artikel,Stock / 0,,5 / 1,12,6 / 1,1,7", "line 2 has nothing in 'Artikel'"),
    ],
)
def test_facts_that_name_no_item_are_refused(write, facts, message):
    sales = read_history(write("sales.csv", WIDE), each_item=True)
    with pytest.raises(InputError, match=message):
        fit(sales, facts=write("facts.csv", facts))
