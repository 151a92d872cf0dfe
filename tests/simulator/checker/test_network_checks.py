import random

import numpy as np
import pytest

import scenarios
from policies import ByNode, CentralPolicy, OrderUpTo
from simulator import check_policy
from simulator.checker import check

BEER = scenarios.load("beer-game").with_changes({"periods": 12})
calls = []


@pytest.fixture(autouse=True)
def _few_runs(monkeypatch):
    """Every fault here shows within a few replications in each world."""
    monkeypatch.setattr(check, "_MOST_RUNS", 2)


def steady(state):
    return max(0, 20 - state.inventory_position)


def leaky(state):
    calls.append(state.period)
    return len(calls) % 7


def divides_by_demand(state):
    return 4 if state.last_demand is None else 40 // state.last_demand


class Together(CentralPolicy):
    def __call__(self, states):
        return {name: steady(state) for name, state in states.items()}


class Forgetful(CentralPolicy):
    def __call__(self, states):
        return {name: 4 for name, state in states.items() if state.net_inventory < 100}


class Dice(CentralPolicy):
    def __call__(self, states):
        return {name: random.randrange(9) for name in states}


class Mixing(OrderUpTo):
    def levels(self, periods, announced):
        return np.full(len(periods), periods.max())


@pytest.mark.parametrize(
    ("policy", "kinds", "words"),
    [
        (steady, [], ""),
        (Together(), [], ""),
        ("anchoring", [], ""),
        (ByNode({"factory": leaky, "*": steady}), ["leak"], "the global `calls`"),
        (ByNode({"retailer": divides_by_demand, "*": steady}), ["order"], "node='retailer'"),
        (divides_by_demand, ["order"], "ZeroDivisionError"),
        (Forgetful(), ["order"], "an order for each"),
        (Dice(), ["randomness"], "`random`"),
        (Mixing(), ["levels"], "asked alone"),
    ],
)
def test_local_and_central_policies_are_checked_in_a_network(policy, kinds, words):
    problems = check_policy(policy, BEER).problems
    assert sorted({problem.kind for problem in problems}) == kinds
    assert all(words in problem.message for problem in problems)
    assert len(problems) <= 2  # One fault is not told again for each node.
    assert calls == []
