"""Hypothesis strategies for scenarios."""

from hypothesis import strategies as st

from scenarios import Scenario

_shares = st.sampled_from([0.1, 0.3, 0.5, 0.8])


def _seasonal(values):
    return values | st.lists(values, min_size=2, max_size=3)


def _table(distribution, **keys):
    return st.fixed_dictionaries({"distribution": st.just(distribution), **keys})


def _discrete(most):
    values = st.lists(st.integers(0, most), min_size=3, max_size=3)
    return _table("discrete", values=values, probabilities=st.permutations([0.2, 0.3, 0.5]))


def tiny_distributions(most):
    amounts = _seasonal(st.integers(0, most))
    return st.one_of(
        _discrete(most),
        _table("two_point", value=amounts, availability=_seasonal(_shares)),
        _table("constant", value=amounts),
    )


def tiny_scenarios(periods=4, lead_times=(0, 2)):
    """Within the paper's model, and small enough for brute force."""
    return st.builds(
        Scenario,
        periods=st.integers(1, periods),
        lead_time=st.integers(*lead_times),
        aci_horizon=st.integers(0, 3),
        discount=st.sampled_from([1, 0.9, 0.5]),
        initial_inventory=st.integers(-3, 5),
        costs=st.fixed_dictionaries(
            {"holding": st.sampled_from([1, 0.7, 4]), "backorder": st.sampled_from([1, 3, 19])}
        ),
        demand=tiny_distributions(3),
        capacity=tiny_distributions(4),
    )


def _markov(values):
    rows = st.sampled_from([[0.9, 0.1], [0.3, 0.7], [0.5, 0.5]])
    return _table("markov", values=values, transitions=st.lists(rows, min_size=2, max_size=2))


_means = _seasonal(st.sampled_from([0, 0.5, 3, 7.5]))
_distributions = st.one_of(
    tiny_distributions(9),
    _table("poisson", mean=_means, persistence=st.sampled_from([0, 0.6])),
    _table("normal", mean=_means, cv=st.sampled_from([0, 0.4]), scale=st.sampled_from([1, 1.3])),
    _markov(st.just([2, 8])),
)
_shocks = st.fixed_dictionaries(
    {
        "first": st.just(1),
        "last": st.integers(1, 3),
        "demand": st.sampled_from([1, 2.5]),
        "capacity": st.sampled_from([0, 0.5]),
        "announced": st.booleans(),
    }
)

_rules = st.fixed_dictionaries(
    {},
    optional={
        "minimum": st.integers(0, 5),
        "multiple": st.integers(1, 3),
        "every": st.integers(1, 3),
    },
)


@st.composite
def _with_opening_pipeline(draw, plans):
    plan = draw(plans)
    shipments = st.lists(st.integers(0, 4), max_size=plan.retailer.longest_lead_time)
    return plan.with_changes({"initial_pipeline": draw(shipments)})


# With every extension of the model.
_any_plans = st.builds(
    Scenario,
    periods=st.integers(1, 12),
    lead_time=st.integers(0, 4) | _discrete(5),
    aci_horizon=st.integers(0, 3),
    discount=st.sampled_from([1, 0.9]),
    initial_inventory=st.integers(0, 20),
    yield_rate=st.sampled_from([1, 1, 0.75]),
    orders=_rules,
    costs=st.sampled_from(
        [
            {"holding": 1, "backorder": 9},
            {"holding": 0.3, "lost_sale": 4},
            {"holding": 1, "backorder": 2, "fixed_order": 5, "unit": 0.5},
        ]
    ),
    demand=_distributions,
    capacity=st.none() | _distributions | _markov(st.just(["unlimited", 0])),
    announcements=st.fixed_dictionaries(
        {},
        optional={
            "noise": _shares,
            "bias": _shares,
            "delay": st.integers(0, 4),
            "missing": _shares,
        },
    ),
    shocks=st.lists(_shocks, max_size=1),
)
_stock_keys = st.sampled_from(
    [
        {},
        {},
        {"storage": 4, "costs.overflow": 2},
        {"shelf_life": 2, "costs.waste": 3},
        {"shelf_life": 3, "issuing": "newest"},
    ]
)
any_scenarios = _with_opening_pipeline(st.builds(Scenario.with_changes, _any_plans, _stock_keys))

_tiny_chains = _markov(st.sampled_from([[0, 3], [4, 1]]))
_persistent = _table(
    "two_point", value=st.integers(1, 4), availability=_shares, persistence=_shares
)
# All that the general program covers, and small enough for brute force.
tiny_extended_scenarios = _with_opening_pipeline(
    st.builds(
        Scenario,
        periods=st.integers(1, 5),
        lead_time=st.integers(0, 3),
        aci_horizon=st.integers(0, 2),
        discount=st.sampled_from([1, 0.8]),
        initial_inventory=st.integers(0, 4),
        costs=st.sampled_from(["backorder", "lost_sale"]).flatmap(
            lambda shortage: st.fixed_dictionaries(
                {"holding": st.sampled_from([1, 0.3]), shortage: st.sampled_from([2, 9])},
                optional={
                    "fixed_order": st.sampled_from([1, 7]),
                    "unit": st.sampled_from([0.5, 3]),
                },
            )
        ),
        orders=_rules,
        demand=tiny_distributions(3) | _tiny_chains | _persistent,
        capacity=tiny_distributions(6) | _tiny_chains | _persistent,
    )
)


_units = st.sampled_from([1, 1, 3])


@st.composite
def _networks(draw, node, shop, most, *, chain=False, late=0, kits=False, **keys):
    count = draw(st.integers(1, most))
    suppliers = [k - 1 if chain else draw(st.integers(-1, k - 1)) for k in range(count)]
    nodes = {}
    for k in draw(st.permutations(range(count))):  # A supplier may stand anywhere in the file.
        own = draw(node) | ({} if k in suppliers else draw(shop))
        own["costs"] = own["costs"] | own.pop("shortage", {})
        lead_time = own["lead_time"] if isinstance(own["lead_time"], int) else 0
        for key, longest in (
            ("initial_pipeline", lead_time + late),
            ("initial_orders", own.get("order_delay", 0)),
        ):
            own[key] = draw(st.lists(st.integers(0, 3), max_size=longest))
        nodes[f"Node {k}"] = own | (
            {} if suppliers[k] < 0 else {"supplier": f"Node {suppliers[k]}"}
        )
        earlier = sorted({x for x in suppliers if 0 <= x < k})
        if kits and suppliers[k] >= 0 and draw(st.booleans()):
            parts = {suppliers[k], *draw(st.lists(st.sampled_from(earlier), max_size=2))}
            nodes[f"Node {k}"] = own | {"parts": {f"Node {x}": draw(_units) for x in sorted(parts)}}
    return Scenario(nodes=nodes, **{key: draw(values) for key, values in keys.items()})


def tiny_networks(*, chain):
    """Within the echelon solver's model, and small enough for brute force."""
    node = st.fixed_dictionaries(
        {
            "lead_time": st.integers(0, 2),
            "initial_inventory": st.integers(0, 3),
            "costs": st.fixed_dictionaries({"holding": st.sampled_from([0.2, 0.5, 1])}),
        }
    )
    shortage = st.fixed_dictionaries({"backorder": st.sampled_from([1, 9])})
    return _networks(
        node,
        st.fixed_dictionaries({"demand": tiny_distributions(2), "shortage": shortage}),
        3,
        chain=chain,
        periods=st.integers(1, 5 if chain else 3),
        aci_horizon=st.integers(0, 2),
        discount=st.sampled_from([1, 0.8]),
        capacity=tiny_distributions(3),
    )


# With every key that a node can have.
any_networks = _networks(
    st.fixed_dictionaries(
        {
            "lead_time": st.integers(0, 3) | _discrete(4),
            "initial_inventory": st.integers(0, 12),
            "costs": st.fixed_dictionaries(
                {"holding": st.sampled_from([0.4, 1])},
                optional={"transit": _shares, "fixed_order": st.just(3), "unit": _shares},
            ),
        },
        optional={
            "order_delay": st.integers(0, 2),
            "yield_rate": st.just(0.8),
            "orders": _rules,
            "capacity": st.integers(0, 9) | _distributions,
        },
    ),
    st.fixed_dictionaries(
        {
            "demand": _distributions,
            "shortage": st.sampled_from([{"backorder": 9}, {"lost_sale": 5}]),
        },
        optional={"shelf_life": st.integers(1, 4)},
    ),
    5,
    periods=st.integers(1, 12),
    aci_horizon=st.integers(0, 3),
    discount=st.sampled_from([1, 0.9]),
    capacity=st.none() | _distributions,
    announcements=st.sampled_from([{}, {"noise": 0.3, "delay": 1}]),
    shocks=st.lists(_shocks | _shocks.map(lambda shock: shock | {"node": "Node 0"}), max_size=1),
    late=2,
    kits=True,
)
