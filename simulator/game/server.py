"""Serving the game."""

import errno
import ipaddress
import socket
import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from scenarios import Announcements, InputError
from scenarios.errors import brief
from scenarios.files import ScenarioLike, as_scenario
from scenarios.phrases import counted
from scenarios.table import checked, number
from simulator.experiments.limits import check
from simulator.extras import require
from simulator.game import pages
from simulator.game.class_file import ClassFile
from simulator.game.class_visit import ClassVisit
from simulator.game.classroom import Classroom
from simulator.game.rules import Game, Setup, playable
from simulator.game.teacher_visit import is_local
from simulator.game.visit import LoneVisit
from simulator.output.files import PathLike
from simulator.output.wording import printable

LARGEST_MESSAGE = 8192  # Bytes. A larger one ends its connection.
_NO_ANNOUNCEMENTS = {"aci_horizon": 0, "announcements": Announcements()}


def play(
    scenario: ScenarioLike = "classroom",
    *,
    seed: int | None = None,
    port: int = 8000,
    host: str = "127.0.0.1",
    open_browser: bool = False,
    class_file: PathLike | None = None,
) -> None:
    """Serve the game until interrupted. Everyone who opens it plays the draws of `seed`.

    The address is printed once the game is ready. It needs the `game` extra.

    Parameters
    ----------
    scenario : Scenario, name or path
        The supply chain to play: one link, or a network in which a player takes one seat.
    seed : int, optional
        Fixes demand and capacity. By default it is 0, and for a new class a secret one that is
        kept in its file.
    port : int
        0 takes any free port.
    host : str
        The address to listen on. The default admits this computer alone, and "0.0.0.0" everyone
        on its network.
    open_browser : bool
        Whether to open the game in a browser.
    class_file : path, optional
        Run a class, with a teacher's page, and keep it in this SQLite file. One that exists is
        resumed.

    Examples
    --------
    >>> play("classroom", seed=3, open_browser=True)  # doctest: +SKIP
    """
    require("shiny", "game")
    from simulator.game.app import build

    seed = None if seed is None else check("seed", seed)
    with _listen(host, port) as listener, ExitStack() as stack:
        host, port = listener.getsockname()[:2]
        link, address = _address(host, port), _shared_address(host, port)
        if class_file is None:
            setup = _warmed_up(scenario, seed or 0)
            app, lines = build(partial(LoneVisit, setup)), _lone_welcome(setup, address, link)
        else:
            require("segno", "game")
            plan = as_scenario(scenario)
            file = stack.enter_context(closing(ClassFile(class_file, playable(plan), seed)))
            setup, without_aci = _warmed_up(plan, file.seed), None
            if plan.capacity and plan.aci_horizon:
                without_aci = _warmed_up(plan.with_changes(_NO_ANNOUNCEMENTS), file.seed)
            room = Classroom(file, setup, without_aci)
            app = build(partial(ClassVisit, room, address), room.tick)
            link += f"/#teacher={file.teacher_key}"
            lines = _class_welcome(room, address, link)
        title = f"{setup.scenario.name}: {counted(setup.periods, 'period')}"
        greeting = "\n".join([title, *(f"Note: {note}" for note in setup.notes), *lines])
        _serve(app, listener, greeting, link if open_browser else None)


def _warmed_up(scenario: ScenarioLike, seed: int) -> Setup:
    """A setup that has been played once, so that no student waits for compiling."""
    setup = Setup(scenario, seed)
    rehearsal = Game(setup)
    pages.render(rehearsal)
    while not rehearsal.episode.done:
        rehearsal.order(0)
    pages.render(rehearsal)
    return setup


def _serve(app: Any, listener: socket.socket, greeting: str, to_open: str | None) -> None:
    import uvicorn

    config = uvicorn.Config(
        app, log_level="warning", timeout_graceful_shutdown=2, ws_max_size=LARGEST_MESSAGE
    )
    server, stopped = uvicorn.Server(config), threading.Event()

    def run() -> None:
        try:
            server.run([listener])
        finally:
            stopped.set()

    # In a thread of its own it also runs from a notebook, whose event loop is taken.
    threading.Thread(target=run, daemon=True).start()
    try:
        while not server.started:
            if stopped.wait(0.02):
                raise OSError("The game's server could not start.")
        print(printable(greeting), flush=True)
        if to_open:
            webbrowser.open(to_open)
        while not stopped.is_set():
            time.sleep(0.2)  # Unlike a wait, a sleep can be interrupted on Windows too.
    except KeyboardInterrupt:
        pass
    finally:
        server.should_exit = True
        stopped.wait()


def _lone_welcome(setup: Setup, address: str, link: str) -> Iterator[str]:
    yield f"Play at {link} with seed {setup.seed}, and stop with Ctrl+C."
    if not is_local(address):
        yield f"Anyone on this network can play too, at {address}"


def _class_welcome(room: Classroom, address: str, link: str) -> Iterator[str]:
    if not room.file.is_new:
        players, rounds = counted(len(room.students), "player"), counted(len(room.rounds), "round")
        yield f"Resumed with {players} and {rounds}. For a new class, give another --out."
    yield f"Teacher's page, to keep private: {link}"
    yield f"Students join at {address} with the code {room.file.code}."
    if is_local(address):
        yield "Only this computer can join. To let in its network, add --host 0.0.0.0."
    yield f"The class is kept in {room.file.path}. Stop with Ctrl+C."


def _shared_address(host: str, port: int) -> str:
    """Phones seldom know a computer by its name, so use its IP address if it has just one."""
    if not ipaddress.ip_address(host).is_unspecified:
        return _address(host, port)
    name = socket.gethostname()
    try:
        numbers = [x for x in socket.gethostbyname_ex(name)[2] if not x.startswith("127.")]
    except OSError:
        numbers = []
    return _address(numbers[0] if len(numbers) == 1 and host == "0.0.0.0" else name, port)


def _address(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _listen(host: str, port: int) -> socket.socket:
    """Take the port before the slow work, so that a taken one is reported at once."""
    port = checked("port", port, number(0, 65535, whole=True))
    if not host.strip():  # The system would take that for every network.
        raise InputError("host: must name an address of this computer, such as 127.0.0.1.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            problem = f"Port {port} is in use. Choose another port, or 0 for any free one."
        else:
            problem = f"Cannot serve on host {brief(host)}, port {port}: {error}. Choose another."
        raise InputError(problem) from None
