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
any_scenarios = _with_opening_pipeline(_any_plans)
