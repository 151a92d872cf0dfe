"""The Gymnasium environment."""

import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import scenarios
from scenarios import InputError
from simulator import InventoryEnv, compare, prepare, trace

PEAK = scenarios.load("peak-season")
ROUGH = PEAK.with_changes(
    {
        "name": "rough",
        "lead_time": {"distribution": "uniform", "low": 0, "high": 3},
        "yield_rate": 0.8,
        "announcements": {"noise": 0.3},
        "capacity": {
            "distribution": "markov",
            "values": [0, 6, "unlimited"],
            "transitions": [[0.5, 0.3, 0.2], [0.2, 0.5, 0.3], [0.3, 0.3, 0.4]],
        },
    }
)
ONE_LINKS = [plan for plan in map(scenarios.load, scenarios.names()) if not plan.nodes]
EVERY = pytest.mark.parametrize("plan", [*ONE_LINKS, ROUGH], ids=lambda plan: plan.name)


def rewards(env, act, **reset):
    observation, _ = env.reset(**reset)
    found, over = [], False
    while not over:
        observation, reward, terminated, truncated, _ = env.step(act(observation))
        assert observation in env.observation_space
        found.append(reward)
        over = terminated or truncated
    assert terminated == (env.unwrapped.scenario.horizon is not None) != truncated
    return found


@EVERY
def test_gymnasiums_checker_passes_without_a_warning(plan):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(InventoryEnv(plan))


@EVERY
def test_a_policys_orders_give_its_simulated_cost(plan):
    length = None if plan.horizon else 40
    env = InventoryEnv(plan, length=length)
    policy = prepare("min-max:reorder=6,level=40" if plan.costs.fixed_order else "heuristic", plan)

    def act(_):
        order = np.array([policy(env.state), 0]) if plan.backup else policy(env.state)
        assert order in env.action_space
        return order

    for replication, reset in enumerate([{"seed": 3}, {}, {}], start=1):
        costs = trace(plan, policy, length=length, seed=3, replication=replication)["counted_cost"]
        assert -sum(rewards(env, act, **reset)) == pytest.approx(costs.sum(), rel=1e-12)


@pytest.mark.parametrize("plan", [PEAK, ROUGH], ids=lambda plan: plan.name)
@pytest.mark.parametrize("actual", [None, {"demand.scale": 1.5, "lead_time": 4}])
def test_a_learned_policy_costs_in_compare_what_it_earned(plan, actual):
    env = InventoryEnv(plan, actual=actual)
    weights = np.arange(1, 1 + len(env.observation_names))

    def act(observation):  # Any change in any entry changes the order.
        return np.int64(observation @ weights) % 13

    returns = [sum(rewards(env, act, seed=None if k else 8)) for k in range(20)]
    result = compare(plan, [env.as_policy(act, "mine")], actual=actual, seed=8, replications=20)
    assert result.summary().loc["mine", "cost"] == pytest.approx(-np.mean(returns), rel=1e-12)


def test_the_observation_is_as_named():
    plan = PEAK.with_changes(
        {
            "periods": 3,
            "lead_time": 2,
            "demand": {"distribution": "constant", "value": 4},
            "capacity": {"distribution": "constant", "value": [9, 8, 7]},
        }
    )
    env = InventoryEnv(plan)
    env.reset(seed=0)
    assert dict(zip(env.observation_names, env.step(20)[0], strict=True)) == {
        "period": 2,
        "net_inventory": -4,
        "inventory_position": 5,
        "last_demand": 4,
        "capacity": 8,
        "announced_1": 7,
        "announced_2": 0,
        "pipeline_1": 0,
        "pipeline_2": 9,
    }
    assert env.action_space.n == 10


def test_in_the_long_run_the_period_is_its_place_in_the_season():
    env = InventoryEnv(PEAK.with_changes({"periods": "infinite"}))
    periods = [env.reset(seed=0)[0][0], *(env.step(5)[0][0] for _ in range(7))]
    assert periods == [1, 2, 3, 4, 5, 6, 1, 2]


def test_an_unseeded_episode_can_be_replayed_from_its_info():
    env = InventoryEnv()
    seed = env.reset()[1]["seed"]
    assert seed != InventoryEnv().reset()[1]["seed"]
    assert env.state.capacity == trace(PEAK, "myopic", seed=seed)["capacity"][0]


def test_make_and_make_vec_know_it():
    name = "simulator.environment:acisim/Inventory-v0"
    made = gymnasium.make(name, scenario="outages", length=5)
    direct = InventoryEnv("outages", length=5)
    assert rewards(made, lambda _: 4, seed=1) == rewards(direct, lambda _: 4, seed=1)
    many = gymnasium.make_vec("acisim/Inventory-v0", 2, scenario="outages", length=2)
    many.reset(seed=1)
    assert [list(many.step([4, 4])[3]) for _ in range(3)] == [[0, 0], [1, 1], [0, 0]]


@pytest.mark.parametrize("action", [-1, 1.5, np.nan, "3", None])
def test_a_bad_action_changes_nothing(action):
    env = InventoryEnv()
    env.reset(seed=0)
    before = env.state
    with pytest.raises(InputError, match="whole number"):
        env.step(action)
    assert env.state == before


def test_a_step_needs_a_running_episode():
    env = InventoryEnv("outages", length=2)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    rewards(env, lambda _: 0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize(
    ("arguments", "message"), [({"length": 9}, "long run"), ({"max_order": 0}, "max_order: ")]
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        InventoryEnv(PEAK, **arguments)


def test_render_mode_may_be_none_and_nothing_else():
    assert gymnasium.make("acisim/Inventory-v0", render_mode=None).render_mode is None
    with pytest.raises(TypeError, match="render_mode must be None"):
        InventoryEnv(render_mode="rgb_array")


def pickled(env):
    return pickle.loads(pickle.dumps(env))


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickled])
@pytest.mark.parametrize("steps", [0, 3])
def test_a_copy_goes_on_as_the_original_does_and_apart_from_it(duplicate, steps):
    def rest(env):
        found = [env.step(order) for order in (9, 0, 4)] + [env.reset(), env.step(5)]
        return [(list(observation), *others) for observation, *others in found]

    env = InventoryEnv(ROUGH, actual={"demand.scale": 1.5})
    env.reset(seed=4)
    env.step(2)
    env.reset()
    for order in range(steps):
        env.step(np.int64(3 + order))
    with pytest.raises(InputError):
        env.step(-1)
    twin = duplicate(env)
    assert rest(twin) == rest(duplicate(env)) == rest(env)


def test_a_wrapped_environment_can_be_copied_before_during_and_after_an_episode():
    env = pickled(gymnasium.make("acisim/Inventory-v0", scenario="outages", length=2))
    env.reset(seed=1)
    env.step(4)
    assert pickled(env).step(4)[1:] == env.step(4)[1:]
    with pytest.raises(gymnasium.error.ResetNeeded):
        pickled(env).step(4)


LENDING = scenarios.load("warehouse").with_changes({"nodes.*.order_delay": 1})
LENDING = LENDING.with_changes(
    {f"nodes.{[*LENDING.nodes][-1]}.backup": {"unit": 2, "supplier": [*LENDING.nodes][-2]}}
)


@pytest.mark.parametrize("plan", ["beer-game", "assembly", "perishable", "backup", LENDING])
def test_every_entry_is_what_the_simpy_model_shows(plan):
    plan = scenarios.load(plan) if isinstance(plan, str) else plan
    size = {} if plan.horizon else {"length": 30}
    env = InventoryEnv(plan, **size)
    weights = np.arange(1, 1 + len(env.observation_names))

    def act(observation):
        return (np.int64(observation @ weights) + np.arange(len(env.action_names))) % 13

    policy = env.as_policy(lambda seen: act(seen).squeeze().tolist())
    costs = trace(plan, policy, seed=5, **size)["counted_cost"]
    assert -sum(rewards(env, act, seed=5)) == pytest.approx(costs.sum(), rel=1e-12)


@pytest.mark.parametrize(("name", "length"), [("peak-season", None), ("assembly", 70)])
def test_a_vector_plays_the_episodes_that_one_environment_would(name, length):
    many = gymnasium.make_vec("acisim/Inventory-v0", 1024, scenario=name, length=length)
    one = InventoryEnv(name, length=length)
    orders = np.full(one.action_space.shape, 7)
    many.reset(seed=2)
    returns = []
    for _ in range(2):
        steps = [many.step([orders] * 1024) for _ in range(length or one.scenario.horizon)]
        assert (steps[-1][2] | steps[-1][3]).all()
        returns += list(sum(step[1] for step in steps))
        many.step([orders] * 1024)
    for number in range(1026):
        seed = None if number else 2
        if number in (0, 1, 500, 1023, 1024, 1025):
            assert sum(rewards(one, lambda _: orders, seed=seed)) == pytest.approx(returns[number])
        else:
            one.reset()


def test_observations_can_be_rescaled():
    env = gymnasium.wrappers.RescaleObservation(InventoryEnv("outages"), *np.float32([-1, 1]))
    env.reset(seed=1)
    seen = np.array([env.step(order)[0] for order in (0, 0, 12, 12, 3)])
    assert abs(seen).max() <= 1
    assert np.ptp(seen[:, 2]) > 0.01
