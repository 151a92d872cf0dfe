"""How users' code acts in a cell. Its fingerprint cannot show what it fetches while it runs."""

import hashlib
import io
from contextlib import redirect_stdout
from pathlib import Path

from policies.rule import Rule
from scenarios import Scenario
from scenarios.runtime.reads import watching_reads
from simulator import engine_choice
from simulator.engines.actors import Actors
from simulator.engines.world import Actual, World
from simulator.experiments.lineup import ready
from simulator.experiments.recording import flows_in
from simulator.experiments.rule_trial import settle_compiling
from simulator.experiments.tuning.tuner import Tuner
from simulator.experiments.vetting import runs_users_python
from simulator.sweeps.packing import Team
from simulator.user_code.origin import is_library

_DECISIONS = 1_000
_MOST_RUNS = 100  # Starting a short run takes longer than playing it.
_CODE = (".py", ".pyc", ".nbi", ".nbc")


def conduct(team: Team, plan: Scenario, actual: Actual, workers: int) -> str:
    """Digests of a trial's orders, and of the files that it read. Empty if the code is all ours."""
    policies, actors = team.unpack()
    return "".join(_trial(policy, actors, plan, actual, workers) for policy in policies.values())


def _trial(policy: Rule, actors: Actors, plan: Scenario, actual: Actual, workers: int) -> str:
    tuner = Tuner(workers, actors=actors)
    # A rule that does not compile runs as Python, and may then fetch anything.
    settle_compiling(policy, lambda draft: ready(draft, plan, tuner), plan=None)
    if not (actors or runs_users_python(policy)):
        return ""
    world, digest, files = World(plan, actual, actors), hashlib.sha256(), set[Path]()
    world.check_stable()
    decisions = max(_DECISIONS // len(world.network), 1)
    periods = world.finite_periods or max(decisions, plan.cycle)
    with watching_reads(files.add), redirect_stdout(io.StringIO()):
        policy = ready(policy, plan, tuner)
        runs = range(min(max(1, decisions // periods), _MOST_RUNS))
        groups = world.draws(0, runs, periods)
        blocks = [
            block for each in groups for block in engine_choice.play(world, policy, "simpy", each)
        ]
        digest.update(flows_in(blocks).data)
    for contents in sorted(map(_digest, filter(_is_data, files))):
        digest.update(contents)
    return digest.hexdigest()[:32]


def _is_data(path: Path) -> bool:
    """A worker reads code only the first time, and the system's files change by themselves."""
    is_code = path.suffix in _CODE or "__pycache__" in path.parts or is_library(str(path))
    return not is_code and path.is_file() and path.stat().st_size > 0


def _digest(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
