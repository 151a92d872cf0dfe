"""Play a whole class against a real server, check its file, and report the slowest response.

Run `python benchmarks/classroom.py [SCENARIO] [PLAYERS]`. Players think for up to two seconds, all
answer the first period at once, and send every order twice.
"""

import asyncio
import json
import random
import re
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from websockets.asyncio.client import ClientConnection, connect


class Served(NamedTuple):
    process: subprocess.Popen[str]
    address: str
    key: str
    code: str


class Played(NamedTuple):
    orders: list[tuple[str, int, int]]  # Player, period and units.
    seconds: list[float]  # From each order to the page that shows it.


@contextmanager
def serving(*arguments: object, before: str = "pass") -> Iterator[Served]:
    command = [sys.executable, "-c", f"{before}; from simulator.cli import main; main()"]
    command += ["play", "--class", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            said = ""
            for line in process.stdout or ():
                said += line
                if found := re.search(r"(http://\S+)/#teacher=(\S+).*code (\w+)", said, re.DOTALL):
                    yield Served(process, *found.groups())
                    return
            raise RuntimeError("The server did not start.")
        finally:
            process.kill()


class Tab:
    """Speaks as a browser does."""

    def __init__(self, socket: ClientConnection) -> None:
        self.socket = socket

    @classmethod
    async def open(cls, address: str, **greeting: object) -> "Tab":
        tab = cls(await connect(f"{address.replace('http', 'ws')}/websocket/", proxy=None))
        await tab.socket.send(json.dumps({"method": "init", "data": {}}))
        await tab.send(resume=None, **greeting)
        await tab.page("<h1")
        return tab

    async def send(self, **move: object) -> None:
        await self.socket.send(json.dumps({"method": "update", "data": {"move": move}}))

    async def page(self, pattern: str) -> str:
        """The next page in which `pattern` is found."""
        while True:
            message = json.loads(await asyncio.wait_for(self.socket.recv(), 120))
            reply: dict[str, Any] = message.get("custom", {}).get("game", {})
            if "refuse" in reply:
                raise RuntimeError(reply["refuse"])
            if re.search(pattern, reply.get("html", "")):
                return str(reply["html"])


async def _play(tab: Tab, name: str, thinking: float, played: Played) -> None:
    chance, page = random.Random(name), await tab.page('id="order"')
    while asked := re.search(r"data-move='(.*?)' data-position", page):
        move = json.loads(asked[1])
        most = re.search(r'id="slider".*?max="(\d+)"', page)
        units = (
            0 if "readonly" in page else chance.randint(0, min(12, int(most[1])) if most else 12)
        )
        if move["period"] > 1:
            await asyncio.sleep(chance.uniform(0, thinking))
        start = time.perf_counter()
        await tab.send(order=str(units), sure=True, **move)
        await tab.send(order="0", **move)
        page = await tab.page(rf"You ordered|Period {move['period'] + 1} of|debrief|has finished")
        played.seconds.append(time.perf_counter() - start)
        played.orders.append((name, move["period"], units))
        if 'class="placed" role' in page:
            page = await tab.page('id="order"|debrief')
    await tab.socket.close()


async def play_round(served: Served, players: int, thinking: float) -> Played:
    teacher, tabs = await Tab.open(served.address, teacher=served.key), {}
    for name in (f"Player {k + 1}" for k in range(players)):
        tabs[name] = await Tab.open(served.address)
        await tabs[name].send(join=name, code=served.code)
        await tabs[name].page("You are in")
    played = Played([], [])
    await teacher.send(begin=1, timer="", announce=True)
    await asyncio.gather(
        teacher.page("The debrief"),
        *(_play(tab, name, thinking, played) for name, tab in tabs.items()),
    )
    await teacher.socket.close()
    return played


def stored_orders(path: Path) -> list[tuple[str, int, int]]:
    with closing(sqlite3.connect(path)) as database:
        query = "SELECT player, period, units FROM orders WHERE player IS NOT NULL"
        return sorted(database.execute(query))


def main(scenario: str = "beer-game", players: str = "60") -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "class.db")
        with serving(scenario, "--port", 0, "--out", path) as served:
            played = asyncio.run(play_round(served, int(players), thinking=2))
        if stored_orders(path) != sorted(played.orders):
            sys.exit("The file does not hold exactly the orders that were placed.")
    cuts = statistics.quantiles(played.seconds, n=100, method="inclusive")
    print(f"{scenario}, {players} players: {len(played.orders):,} orders, each stored once")
    print(
        f"Response: median {1000 * cuts[49]:,.0f} ms, 99th percentile {1000 * cuts[98]:,.0f} ms, "
        f"slowest {1000 * max(played.seconds):,.0f} ms"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
