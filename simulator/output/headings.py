"""The lines that head a result in the terminal."""

from collections.abc import Mapping
from typing import Any

from scenarios import Scenario
from scenarios.phrases import counted


def describe(scenario: Scenario) -> str:
    span = counted(scenario.horizon, "period") if scenario.horizon else "the long run"
    if scenario.nodes:
        network = scenario.network
        shape = f"{counted(len(network), 'node')}, {len(network.shops):,} with customers"
        if network.is_chain:
            shape = f"a chain of {counted(len(network), 'node')}"
        return f"{scenario.name}: {span}, {shape}, ACI horizon {scenario.aci_horizon}"
    lead_time = f"{'' if isinstance(scenario.lead_time, int) else 'mean '}lead time"
    backup = f" (the backup's is {scenario.backup.lead_time})" if scenario.backup else ""
    return (
        f"{scenario.name}: {span}, {lead_time} {scenario.mean_lead_time}{backup}, "
        f"ACI horizon {scenario.aci_horizon}"
    )


def describe_run(facts: Mapping[str, Any]) -> str:
    """How a result was simulated, from its JSON."""
    effort = counted(facts["replications"], "run")
    if facts.get("length"):
        effort += f" of {counted(facts['length'], 'period')} after {facts['warmup']:,} of warm-up"
    if facts.get("batches"):
        effort += f", in {facts['batches']} batches"
    return f"{effort}, seed {facts['seed']}, ± {100 * facts['confidence']:g}% intervals"
