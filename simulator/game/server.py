"""Serving the game."""

import errno
import ipaddress
import socket
import threading
import time
import webbrowser

from scenarios import InputError
from scenarios.errors import brief
from scenarios.files import ScenarioLike
from scenarios.table import number
from simulator.extras import require
from simulator.game import pages
from simulator.game.rules import Game, Setup
from simulator.output.wording import counted, printable


def play(
    scenario: ScenarioLike = "classroom",
    *,
    seed: int = 0,
    port: int = 8000,
    host: str = "127.0.0.1",
    open_browser: bool = False,
) -> None:
    """Serve the game until interrupted. Everyone who opens it plays the draws of `seed`.

    The address is printed once the game is ready. It needs the `game` extra.

    Parameters
    ----------
    scenario : Scenario, name or path
        The supply chain to play.
    seed : int
        Fixes demand and capacity, so that a class can compare its costs.
    port : int
        0 takes any free port.
    host : str
        The address to listen on. The default admits this computer alone, and "0.0.0.0" everyone
        on its network.
    open_browser : bool
        Whether to open the game in a browser.

    Examples
    --------
    >>> play("classroom", seed=3, open_browser=True)  # doctest: +SKIP
    """
    require("shiny", "game")
    with _listen(host, port) as listener:
        _serve(_rehearsed(scenario, seed), listener, open_browser=open_browser)


def _rehearsed(scenario: ScenarioLike, seed: int) -> Setup:
    """A setup that has been played once, so that no student waits for compiling."""
    setup = Setup(scenario, seed)
    rehearsal = Game(setup)
    while not rehearsal.episode.done:
        rehearsal.order(0)
    pages.render(rehearsal)
    return setup


def _serve(setup: Setup, listener: socket.socket, *, open_browser: bool) -> None:
    import uvicorn

    from simulator.game.app import build

    config = uvicorn.Config(build(setup), log_level="warning", timeout_graceful_shutdown=2)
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
        host, port = listener.getsockname()[:2]
        print(printable(welcome(setup, host, port)), flush=True)
        if open_browser:
            webbrowser.open(_address(host, port))
        while not stopped.is_set():
            time.sleep(0.2)  # Unlike a wait, a sleep can be interrupted on Windows too.
    except KeyboardInterrupt:
        pass
    finally:
        server.should_exit = True
        stopped.wait()


def welcome(setup: Setup, host: str, port: int) -> str:
    lines = [f"{setup.scenario.name}: {counted(setup.periods, 'period')}, seed {setup.seed}"]
    lines += [f"Note: {note}" for note in setup.notes]
    lines.append(f"Play at {_address(host, port)} and stop with Ctrl+C.")
    if ipaddress.ip_address(host).is_unspecified:
        lines.append(
            f"Anyone on this network can play too, at http://{socket.gethostname()}:{port} or "
            "with this computer's IP address in place of its name."
        )
    return "\n".join(lines)


def _address(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _listen(host: str, port: int) -> socket.socket:
    """Take the port before the slow work, so that a taken one is reported at once."""
    try:
        port = number(0, 65535, whole=True)(port)
    except InputError as error:
        raise InputError(f"port: {error}") from None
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
