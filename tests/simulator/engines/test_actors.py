"""Users' own suppliers, pipelines and customers."""

import math
import threading

import numpy as np
import pytest
import simpy
import sources
from pandas.testing import assert_frame_equal

import acisim
from acisim import (
    BaseStock,
    Customers,
    InputError,
    Pipeline,
    Shock,
    Stress,
    Supplier,
    compare,
    events,
    stress,
    trace,
)
from simulator.model import watchdog

IDLE = [type(f"Own{kind.__name__}", (kind,), {}) for kind in (Supplier, Pipeline, Customers)]
LINK = acisim.load("outages").with_changes({"aci_horizon": 2, "lead_time": 1})
SHORT = {"replications": 3, "length": 300}


class Port(Pipeline):
    def start(self):
        self.crane = simpy.Resource(self.env, capacity=1)

    def carry(self, units):
        yield self.env.timeout(self.lead_time)
        with self.crane.request() as turn:
            yield turn
            yield self.env.timeout(units / 12)
        return units


class Erratic(Pipeline):
    def carry(self, units):
        yield self.env.timeout(self.rng.exponential(2))
        return units - self.rng.binomial(units, 0.1)


class Fickle(Customers):
    shortfall = 0

    def demand(self, period):
        return super().demand(period) // (2 if self.shortfall else 1)

    def served(self, demand, served):
        self.shortfall = demand - served


def taking(*delays):
    """A pipeline that waits each of these in turn."""

    class Slow(Pipeline):
        def carry(self, units):
            for delay in delays:
                yield self.env.timeout(delay)
            return units

    return Slow


@pytest.mark.parametrize("source", sources.SOURCES | sources.NETWORK_SOURCES)
def test_subclasses_that_override_nothing_give_the_compiled_engines_trace(source):
    if source in sources.SOURCES:
        plan, options = sources.PLAN.with_changes(sources.SOURCES[source]), {"length": 40}
    else:
        plan, options = sources.NETWORK.with_changes(sources.NETWORK_SOURCES[source]), {}
    options |= {"policy": BaseStock(15), "seed": 7, "replication": 3}
    assert_frame_equal(trace(plan, actors=IDLE, **options), trace(plan, **options))
    assert_frame_equal(events(plan, actors=IDLE, **options), events(plan, **options))


@pytest.mark.parametrize(
    ("name", "options"), [("peak-season", {"replications": 40}), ("warehouse", SHORT)]
)
def test_they_give_the_released_figures_on_simpy_with_a_note(name, options):
    own = compare(name, "heuristic", actors=IDLE, **options)
    (outcome,), (usual,) = own.outcomes, compare(name, "heuristic", **options).outcomes
    assert (outcome.measures, outcome.nodes) == (usual.measures, usual.nodes)
    assert (outcome.engine, outcome.exact_cost) == ("simpy", None)
    assert own.to_dict()["lower_bound"] is None
    assert own.to_dict()["actors"] == ["OwnSupplier", "OwnPipeline", "OwnCustomers"]
    assert any("OwnSupplier" in note and "no exact costs" in note for note in own.notes)


class Rota(Supplier):
    def capacity(self, period):
        return (12, 0, 9)[(period - 1) % 3]


class Season(Customers):
    def demand(self, period):
        return (2, 7)[(period - 1) % 2]


class Boastful(Supplier):
    def announce(self, period, capacity):
        return capacity + 4


class Later(Pipeline):
    lead_time = 3


def by_age(state):
    return (sum(age * units for age, units in enumerate(reversed(state.pipeline))) % 3) * 5


@pytest.mark.parametrize(
    "disruption",
    [
        {},
        {"announcements": {"noise": 0.3, "missing": 0.2, "delay": 1}},
        {"shocks": [{"first": 4, "last": 30, "demand": 1.3, "capacity": 0.55, "announced": False}]},
        {"shocks": [{"first": 4, "last": 30, "capacity": 0.55}], "orders.every": 2},
    ],
)
@pytest.mark.parametrize(
    ("actor", "keys"),
    [
        (Rota, {"capacity": acisim.Constant([12, 0, 9])}),
        (Season, {"demand": acisim.Constant([2, 7])}),
        (taking(3), {"lead_time": 3}),
        (taking(0.4, 2), {"lead_time": 3}),
        (Later, {"lead_time": 3}),
        (taking(0), {"lead_time": 0}),
    ],
)
def test_an_actor_that_says_what_a_key_can_say_gives_its_trajectory(actor, keys, disruption):
    for policy in ("heuristic", by_age)[: 1 if keys.get("lead_time") == 0 else 2]:
        own = trace(LINK, policy, actual=disruption, actors=actor, length=60)
        assert_frame_equal(own, trace(LINK, policy, actual=disruption | keys, length=60))


def test_a_supplier_can_announce_what_it_likes():
    own = trace(LINK, "heuristic", actors=Boastful)
    assert_frame_equal(own, trace(LINK, "heuristic", actual={"announcements.bias": 0.5}))


@pytest.mark.parametrize(
    ("delays", "periods"),
    [((0,), 0), ((0, 0), 0), ((0.4,), 1), ((1,), 1), ((1.01,), 2), ((0.1,) * 10, 1), ((1, 1), 2)],
)
def test_a_shipment_arrives_in_the_period_in_which_its_journey_ends(delays, periods):
    plan = LINK.with_changes({"capacity": "unlimited"})
    log = events(plan, lambda state: 5, actors=taking(*delays), length=30)
    arrivals, departures = log[log.event == "arrive"], log[log.event == "ship"]
    assert list(arrivals.period - arrivals.concerns) == [periods] * (30 - periods)
    assert list((departures.concerns - departures.period).dropna()) == [periods] * (30 - periods)


def test_a_port_follows_lindleys_recursion():
    run = trace(LINK, "base-stock:level=40", actors=Port, length=300)
    free, arrivals = 0, np.zeros(400, int)  # The crane's clock counts twelfths of a period.
    for period, units in zip(run.period, run.shipped, strict=True):
        if units:
            free = max(free, 12 * (period + 1)) + units
            arrivals[math.ceil(free / 12)] += units
    assert list(run.arrived) == list(arrivals[1:301])


def test_machines_that_break_down_supply_what_renewal_theory_says():
    class Factory(Supplier):
        def start(self):
            self.made, self.since = 0.0, self.env.now
            self.env.process(self.work())

        def work(self):
            while True:
                yield self.env.timeout(self.rng.exponential(3))
                self.made, self.since = self.made + 10 * (self.env.now - self.since), None
                yield self.env.timeout(self.rng.uniform(0, 2))
                self.since = self.env.now

        def capacity(self, period):
            running = 0 if self.since is None else 10 * (self.env.now - self.since)
            units = math.floor(self.made + running + 1e-9)
            self.made -= units
            return units

    plan = LINK.with_changes({"demand": acisim.Constant(3), "capacity": "unlimited"})
    result = compare(plan, BaseStock(30), actors=Factory, replications=20, length=1000, seed=1)
    use = result.outcomes[0].measures.capacity_use
    assert use.low < 3 / (10 * 3 / (3 + 1)) < use.high
    assert use.half_width < 0.01


@pytest.mark.parametrize("name", ["outages", "warehouse"])
def test_units_are_conserved_however_shipments_overtake(name):
    options = {"actors": [Erratic, Fickle], "length": 200}
    run, log = trace(name, "myopic", **options), events(name, "myopic", **options)
    plan = acisim.load(name)
    for point in plan.network:
        rows = run[run.node == point.name] if plan.nodes else run
        arrivals = log[(log.event == "arrive") & (log.quantity > 0)]
        sent = (arrivals[arrivals.node == point.name] if plan.nodes else arrivals).concerns
        assert not sent.is_monotonic_increasing
        assert (rows.spoiled >= 0).all()
        assert rows.spoiled.sum() > 0
        left = rows.shipped.sum() + sum(point.initial_pipeline) - rows.spoiled.sum()
        assert left == rows.arrived.sum() + rows.in_transit.iloc[-1]
        gained = rows.arrived.sum() - rows.demand.sum()
        assert rows.net_inventory.iloc[-1] == point.initial_inventory + gained


def test_capacity_is_asked_once_for_each_period_when_it_is_first_announced():
    asked = []

    class Noting(Supplier):
        def capacity(self, period):
            asked.append((self.env.now, period))
            return 9

    trace("peak-season", "myopic", actors=Noting)
    assert asked == [(1, 1), (1, 2), (1, 3), (2, 4), (3, 5), (4, 6)]


def test_a_run_of_many_blocks_is_the_same(monkeypatch):
    options = {"actors": [Rota, Erratic, Fickle], "length": 50, "actual": {"announcements.bias": 1}}
    whole = trace(LINK, "heuristic", **options)
    monkeypatch.setattr("simulator.engines.world.BLOCK", 7)
    assert_frame_equal(trace(LINK, "heuristic", **options), whole)


def test_random_numbers_depend_on_seed_replication_node_and_kind_but_not_the_policy():
    def drawn(policy="myopic", **options):
        found = {}

        def start(self):
            found[type(self).__name__, getattr(self, "node", None)] = self.rng.random()

        actors = [type(each.__name__, (each,), {"start": start}) for each in IDLE]
        trace("warehouse", policy, actors=actors, length=1, **options)
        return found

    first = drawn()
    assert len(set(first.values())) == 1 + 4 + 3
    assert drawn("heuristic") == first
    for other in (drawn(seed=1), drawn(replication=2)):
        assert set(other.values()).isdisjoint(first.values())


def test_a_comparison_pairs_policies_and_its_traces_are_its_own(peak):
    class Noisy(Customers):
        def __init__(self, mean):
            self.mean, self.periods = mean, 0

        def demand(self, period):
            self.periods += 1
            assert self.periods == period  # Each replication has its own copy.
            return self.rng.poisson(self.mean)

    given = Noisy(6)
    result = compare(peak, ["myopic", "optimal"], actors=[given, Port], replications=8, workers=2)
    one, other = result.trace("myopic", 5), result.trace("optimal", 5)
    assert list(one.demand) == list(other.demand)
    assert result.replications().cost["optimal", 5] == pytest.approx(other.counted_cost.sum())
    assert given.periods == 0


def test_a_stress_test_shocks_an_actor_and_names_the_stresses_that_miss_it(peak, tmp_path):
    strike = Stress(name="Strike", shocks=[Shock(first=3, last=4, capacity=0)])
    options = {"stresses": [strike, "Capacity 20% lower"], "replications": 30}
    test = stress(peak, "myopic", actors=Rota, **options)
    rota = peak.with_changes({"capacity": acisim.Constant([12, 0, 9])})
    keyed = stress(rota, "myopic", **options).summary("cost", "recovery")
    assert_frame_equal(test.summary("cost", "recovery")[:2], keyed[:2])
    assert any("changed no figure" in x and x.endswith(": Capacity 20% lower.") for x in test.notes)
    acisim.write_report(test, tmp_path / "r.html")
    assert "The simulation includes your own Rota" in (tmp_path / "r.html").read_text(
        encoding="utf-8"
    )


class Sunk(Pipeline):
    def carry(self, units):
        yield self.env.event()


@pytest.mark.parametrize("plan", [LINK, "lost-sales"])
def test_a_shipment_that_never_arrives_is_a_system_that_cannot_keep_up(plan):
    result = compare(plan, "myopic", actors=Sunk, **SHORT)
    assert result.outcomes[0].diverges
    assert any("cannot keep up" in note for note in result.notes)


def test_whether_the_system_keeps_up_is_judged_from_the_run():
    class Meagre(Supplier):
        def capacity(self, period):
            return 3

    assert compare(LINK, "myopic", actors=Meagre, **SHORT).outcomes[0].diverges
    overloaded = {"capacity": acisim.Constant(1)}
    result = compare(LINK, "myopic", actual=overloaded, actors=Rota, **SHORT)
    assert result.outcomes[0].cost.mean > 0


FAULTY = """
import simpy
from acisim import Customers, Pipeline, Supplier

class Raises(Customers):
    def demand(self, period):
        return 4 // (3 - period)  # Raises

class Exits(Customers):
    def served(self, demand, served):
        raise SystemExit  # Exits

class Fraction(Supplier):
    def capacity(self, period):  # Fraction
        return 2.5

class Silent(Supplier):
    def announce(self, period, capacity):  # Silent
        pass

class Signature(Customers):
    def demand(self):  # Signature
        return 1

class Shadows(Customers):
    def start(self):  # Shadows
        self.served = 0

class Waits(Supplier):
    def start(self):  # Waits
        yield self.env.timeout(1)

class Forgets(Pipeline):
    def carry(self, units):  # Forgets
        yield self.env.timeout(1)

class Breeds(Pipeline):
    def carry(self, units):  # Breeds
        yield self.env.timeout(1)
        return units + 1

class NoProcess(Pipeline):
    def carry(self, units):  # NoProcess
        return units

class NoEvent(Pipeline):
    def carry(self, units):
        yield 2  # NoEvent

class Negative(Pipeline):
    def carry(self, units):
        yield self.env.timeout(-1)  # Negative

class Undefined(Pipeline):
    def carry(self, units):
        yield self.env.timeout(float("nan"))  # Undefined

class Runs(Pipeline):
    def start(self):
        self.env.run(until=50)  # Runs

class Background(Supplier):
    def start(self):
        self.env.process(self.work())

    def work(self):
        yield self.env.timeout(2.5)
        raise KeyError("gear")  # Background

def idle(env):
    yield "soon"  # Helper

class Helper(Supplier):
    def start(self):
        self.env.process(idle(self.env))

class Spins(Customers):
    def demand(self, period):
        while True: pass  # Spins

class Stubborn(Customers):
    def demand(self, period):
        while True:
            try:
                while True: pass  # Stubborn
            except Exception:
                pass

class Timeless(Pipeline):
    def carry(self, units):
        while True: yield self.env.timeout(0)  # Timeless

class Stale(Pipeline):
    def carry(self, units):
        done = self.env.timeout(0)
        while True: yield done  # Stale
"""


@pytest.fixture
def faulty(tmp_path, monkeypatch):
    monkeypatch.setattr(watchdog, "PATIENCE", 0.2)
    (path := tmp_path / "faulty.py").write_text(FAULTY, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("name", "period", "problem"),
    [
        ("Raises", 3, "ZeroDivisionError"),
        ("Exits", 1, "SystemExit"),
        ("Fraction", 1, "capacity(1) returned 2.5"),
        ("Silent", 1, "returned None"),
        ("Signature", 1, "TypeError"),
        ("Shadows", 1, "replaced its method served"),
        ("Waits", 1, "start cannot wait"),
        ("Forgets", 2, "returned None"),
        ("Breeds", 2, "the units that arrive good"),
        ("NoProcess", 1, "must be a SimPy process"),
        ("NoEvent", 1, "no SimPy event"),
        ("Negative", 1, "Negative delay"),
        ("Undefined", 1, "NaN"),
        ("Runs", 1, "the model runs the clock"),
        ("Background", 3, "KeyError"),
        ("Helper", 1, "no SimPy event"),
        ("Spins", 1, "without letting time pass"),
        ("Stubborn", 1, "without letting time pass"),
        ("Timeless", 1, "without letting time pass"),
        ("Stale", 1, "without letting time pass"),
    ],
)
def test_a_faulty_actor_is_named_with_its_line_and_the_period(faulty, name, period, problem):
    line = 1 + [each.endswith(f"# {name}") for each in FAULTY.splitlines()].index(True)
    with pytest.raises(InputError) as caught:
        compare("peak-season", "myopic", actors=f"{faulty}:{name}")
    opening = f"The actor {name!r} failed in period {period}, at line {line} of faulty.py: "
    assert str(caught.value).startswith(opening)
    assert problem in str(caught.value)


def test_a_loop_is_stopped_on_any_thread_and_a_slow_policy_is_not(faulty):
    errors = []

    def run():
        with pytest.raises(InputError, match="'Spins' of 'city'") as caught:
            trace("warehouse", "myopic", actors=f"{faulty}:Spins")
        errors.append(caught.value)

    (thread := threading.Thread(target=run, daemon=True)).start()
    thread.join(60)
    assert len(errors) == 1

    def slow(state):
        threading.Event().wait(0.5 * (state.period == 1))
        return 4

    assert len(trace("peak-season", slow, actors=Port)) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compare("outages", actors=Port, engine="compiled"), "compiled engine .*'Port'"),
        (lambda: trace("outages", "myopic", actors=Port, engine="compiled"), "compiled .*'Port'"),
        (
            lambda: acisim.sweep(
                "outages", {"lead_time": [1]}, out="s.db", exact=True, actors=Port
            ),
            "no exact cost .*'Port'",
        ),
        (lambda: compare("outages", actors=[Port, Erratic]), "both a Pipeline"),
        (lambda: compare("outages", actors=[BaseStock]), "'BaseStock' is not an actor"),
        (lambda: compare("outages", actors="Port"), "FILE.py:NAME"),
        (lambda: compare("outages", actors="none.py:Port"), "no actor file"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        call()
    assert not list(tmp_path.iterdir())
