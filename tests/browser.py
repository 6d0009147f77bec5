"""Headless Chromium. A test module imports the `page` fixture: `from tests.browser import page`."""

import shutil
from urllib.parse import urlsplit

import pytest

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def page():
    """A page that reaches only files and loopback.

    `page.outside` lists the other addresses it asked for, and `page.errors` its scripts' uncaught errors.
    """
    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=_FLAGS)
        tab = browser.new_page(viewport={"width": 1400, "height": 1000})
        tab.outside, tab.errors = [], []

        def stay_local(route):
            if urlsplit(route.request.url).hostname in (None, "127.0.0.1"):
                route.continue_()
            else:
                tab.outside.append(route.request.url)
                route.abort()

        tab.route("**/*", stay_local)
        tab.on("pageerror", lambda error: tab.errors.append(str(error)))
        yield tab
        browser.close()
