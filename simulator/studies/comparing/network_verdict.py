"""What a network's policies say of where to hold stock, of central control and of announcements."""

from collections.abc import Callable, Sequence

from policies import BaseStock, ByNode, Lookahead, NoAci, Optimal, Policy
from policies.central import EchelonPolicy
from scenarios import Scenario
from simulator.output.wording import amount, counted, listed, percent, percent_with_margin
from simulator.statistics.intervals import Estimate
from simulator.studies.comparing.outcome import Outcome

_NAMED_NODES = 4
_SOLVERS_PRECISION = 1e-6

# The share of the second policy's simulated cost that the first saves.
Saving = Callable[[str, str], Estimate]


def is_kind(policy: Policy, kind: type[Policy]) -> bool:
    """Whether `policy` is that built-in, in its form for one link or for a network."""
    return (
        policy.kind == kind.name if isinstance(policy, EchelonPolicy) else isinstance(policy, kind)
    )


def has_news(plan: Scenario) -> bool:
    """Whether announcements can tell a planner anything."""
    return bool(plan.aci_horizon and plan.capacity and plan.capacity.is_random)


def sentences(
    plan: Scenario, policies: Sequence[Policy], outcomes: Sequence[Outcome], saving: Saving
) -> list[str]:
    """As many of the three answers as these policies can give."""
    pairs = [(p, o) for p, o in zip(policies, outcomes, strict=True) if not o.diverges]
    if not pairs or len(plan.network) == 1:
        return []

    def first(*kinds: type[Policy]) -> Outcome | None:
        return next((o for kind in kinds for p, o in pairs if is_kind(p, kind)), None)

    local = next((o for p, o in pairs if isinstance(p, ByNode) and p.name == BaseStock.name), None)
    informed, deaf = first(Optimal, Lookahead), first(NoAci)
    found = [_where(plan, cheapest(outcomes))]
    if local and (central := deaf or informed):
        subject = "Central control"
        if not deaf and has_news(plan):
            subject += " with announcements"
        found.append(
            _saves(f"{subject} saves", " over each node for itself", central, local, saving)
        )
    if informed and deaf and has_news(plan):
        found.append(
            _saves("Announcements save", " on top" if local else "", informed, deaf, saving)
        )
    return found


def cheapest(outcomes: Sequence[Outcome]) -> Outcome:
    """By exact costs where there are some. A simulated cost must be clearly below those."""
    running = [each for each in outcomes if not each.diverges] or outcomes
    best = min(running, key=lambda each: each.cost.mean or 0)
    exact = [each for each in running if each.exact_cost is not None]
    if not exact:
        return best
    least = min(each.exact_cost or 0 for each in exact) * (1 + _SOLVERS_PRECISION)
    if best.exact_cost is None and (best.cost.high or best.cost.mean or 0) < least:
        return best
    return next(each for each in exact if (each.exact_cost or 0) <= least)


def _where(plan: Scenario, best: Outcome) -> str:
    network, stock = plan.network, [node.average_stock.mean or 0 for node in best.nodes]
    if not (total := sum(stock)):
        return f"{best.name} holds no stock."
    ranked = sorted(range(len(stock)), key=stock.__getitem__, reverse=True)
    opening = f"{best.name} holds {amount(total, 3)} units on average"

    def at(node: int) -> str:
        return f"{percent(stock[node] / total)} at {network[node].name}"

    if len(network) <= _NAMED_NODES:
        return f"{opening}: {listed([at(node) for node in ranked])}."
    if 1 < len(network.shops) < len(network):
        share = sum(stock[shop] for shop in network.shops) / total
        shops = counted(len(network.shops), "node")
        opening += f", {percent(share)} of them at the {shops} with customers"
    return f"{opening}. The largest shares are {listed([at(node) for node in ranked[:2]])}."


def _saves(subject: str, over: str, one: Outcome, other: Outcome, saving: Saving) -> str:
    pair = f"{one.name} against {other.name}"
    if one.exact_cost is not None and other.exact_cost:
        share = 1 - one.exact_cost / other.exact_cost
        figure = percent(share) if share > _SOLVERS_PRECISION else "nothing"
        return f"{subject} {figure}{over} ({pair}, exact)."
    estimate = saving(one.name, other.name)
    if estimate.mean is None or not any(estimate):
        return f"{subject} nothing{over} ({pair}, simulated)."
    if estimate.low is None:
        return f"{subject} {percent(estimate.mean)}{over} ({pair}, in one sample)."
    if estimate.low > 0:
        figure = (
            percent_with_margin(estimate)
            if estimate.high != estimate.low
            else percent(estimate.mean)
        )
        return f"{subject} {figure}{over} ({pair}, simulated)."
    change = percent_with_margin(estimate.shifted(0, -1), signed=True)
    clear = "nothing" if (estimate.high or 0) < 0 else "nothing clear"
    return f"{subject} {clear}{over} ({pair}, simulated: cost {change})."
