"""The Shiny app: it carries each tab's moves to its visit, and the pages back."""

import asyncio
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, ui
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from scenarios import InputError
from simulator.game import pages
from simulator.game.visit import Reply, Visit

MOST_TABS = 500
_TICK_SECONDS = 0.25  # How often the timers are checked.


class _Tabs:
    """The open tabs. Each is written to by its own task, so that a slow one delays no other."""

    def __init__(self, tick: Callable[[], None] | None) -> None:
        self.wake_events: set[asyncio.Event] = set()
        self._tick, self._last_error = tick, ""
        self._clock: asyncio.Task[None] | None = None

    def open(self, visit: Visit, session: Session) -> Callable[[Any], None]:
        """Start sending the tab its pages, and return the function that handles its moves."""
        wake, replies = asyncio.Event(), list[Reply]()

        async def write() -> None:
            while await wake.wait():
                wake.clear()
                while reply := replies.pop(0) if replies else visit.update():
                    await session.send_custom_message("game", reply)

        def take(move: Any) -> None:
            try:
                reply = visit.handle(move)
            except InputError as error:
                reply = {"refuse": str(error)}
            if reply:
                replies.append(reply)
            wake.set()
            self._changed()

        def close() -> None:
            writer.cancel()
            self.wake_events.discard(wake)
            visit.close()

        writer = asyncio.create_task(write())
        writer.add_done_callback(lambda task: task.cancelled() or task.result())  # Logs a fault.
        self.wake_events.add(wake)
        session.on_ended(close)
        if self._tick and not self._clock:
            self._clock = asyncio.create_task(self._keep_time())
        return take

    def _changed(self) -> None:
        if not self._tick:
            return
        try:
            self._tick()
        except InputError as error:  # The file cannot be written. The next tick tries again.
            if str(error) != self._last_error:
                logging.getLogger(__name__).warning("%s", error)
            self._last_error = str(error)
        for wake in self.wake_events:
            wake.set()

    async def _keep_time(self) -> None:
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            self._changed()


def build(new_visit: Callable[[], Visit], tick: Callable[[], None] | None = None) -> ASGIApp:
    """Visits that share a class need `tick`, which closes the periods that are due."""
    tabs = _Tabs(tick)

    def server(inputs: Inputs, outputs: Outputs, session: Session) -> None:
        take = tabs.open(new_visit(), session)

        @reactive.effect
        @reactive.event(inputs.move)
        def _answer() -> None:
            take(inputs.move())

    app = App(_page(), server, static_assets=Path(__file__).with_name("static"))

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["method"] not in ("GET", "HEAD"):
            # Shiny would take uploads, of any size.
            await PlainTextResponse("The game takes no uploads.", 405)(scope, receive, send)
        elif scope["type"] == "websocket" and len(tabs.wake_events) >= MOST_TABS:
            await send({"type": "websocket.close"})
        else:
            await app(scope, receive, send)

    return guarded


def _page() -> ui.TagList:
    """The frame that each answer is shown in. It leaves out Bootstrap, and loads nothing remote."""
    tags = ui.tags
    return ui.TagList(
        ui.head_content(
            tags.title("The ordering game · acisim"),
            tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
            tags.link(rel="icon", href="data:,"),
            *(tags.link(rel="stylesheet", href=name) for name in pages.STYLES),
        ),
        tags.main(tags.p("Opening the shop…", class_="waiting"), id="game", lang="en"),
        tags.p(
            "The connection was lost, but your game is kept. Trying again… ",
            tags.a("Reload if this lasts.", href=""),
            id="offline",
            role="alert",
            hidden=True,
        ),
        tags.script(src="game.js"),
    )
