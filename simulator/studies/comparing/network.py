"""What a network's policies show: where to hold stock, and what control and announcements save."""

from collections.abc import Callable

from policies import BaseStock, Lookahead, NoAci, Optimal, Policy
from policies.contract import kind_of
from scenarios import Scenario
from scenarios.properties import announcements_matter
from simulator.experiments.lineup import Lineup
from simulator.findings.ranking import NetworkFindings, Saving
from simulator.studies.comparing.outcome import Outcome


def findings(
    plan: Scenario, running: Lineup, best: Outcome, saving: Callable[[Policy, Policy], Saving]
) -> NetworkFindings:
    """As many of the three answers as the policies that do not diverge can give."""
    local = next((p for p in running.policies if p._is_tuned and kind_of(p) is BaseStock), None)
    informed, uninformed = running.first(Optimal, Lookahead), running.first(NoAci)
    central, matter = uninformed or informed, announcements_matter(plan)
    return NetworkFindings(
        best.name,
        [node.average_stock.mean or 0 for node in best.nodes],
        saving(central, local) if central and local else None,
        matter and not uninformed,
        saving(informed, uninformed) if informed and uninformed and matter else None,
    )
