"""The `page` fixture, a tab in headless Chromium, and what tests do with one."""

import os
import shutil

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


def _do_without(reason):
    if os.environ.get("ACISIM_REQUIRE_BROWSER"):
        pytest.fail(f"ACISIM_REQUIRE_BROWSER is set, but {reason}", pytrace=False)
    pytest.skip(reason)


@pytest.fixture
def page():
    """A laptop-sized tab. `page.context.browser.new_page()` gives another visitor's."""
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        _do_without("there is no Chromium on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _do_without("Playwright is not installed")
    # Playwright holds an event loop open, so it must not outlive the test that asked for it.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        yield browser.new_page(viewport={"width": 1280, "height": 720})
        browser.close()


def cut_off(tab):
    """The parts of a page that reach beyond the screen, or that have to be scrolled sideways."""
    return tab.eval_on_selector_all(
        "html, .card, .wide, .scroll, table",
        "all => all.filter(x => x.scrollWidth > x.clientWidth + 1).map(x => x.className)",
    )


def double_click(button):
    """As a person does it, with time between the two clicks for the page to change."""
    button.hover()
    mouse = button.page.mouse
    for count in (1, 2):
        mouse.down(click_count=count)
        mouse.up(click_count=count)
        button.page.wait_for_timeout(150)
