"""Headless Chromium, pointed at the embedded service."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web import chromium
from tests.web.user import PATIENCE_MS, User


@pytest.fixture(scope="module")  # Playwright holds the thread's event loop for as long as it runs
def browser(request):
    if not chromium.PROGRAM:
        stop = pytest.fail if request.config.getoption("--require-servers") else pytest.skip
        stop("Chromium is not installed")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield chromium.launch(playwright)


@pytest.fixture(scope="module")
def window(browser):
    """Shared, because a new one takes seconds to open and to load Plotly again."""
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        context.new_page()  # keeps it open between tests
        yield context


@pytest.fixture
def visitor(window, embedded):
    """Someone who has a key to an empty project, and has opened the page."""
    with embedded.client() as client:
        visitor = User(window.new_page(), client, embedded.url)
        yield visitor
        blank, *tabs = window.pages
        for tab in tabs:
            tab.close()
        stored = {"origin": embedded.url, "storageTypes": "local_storage"}
        window.new_cdp_session(blank).send("Storage.clearDataForOrigin", stored)
        visitor.assert_nothing_went_wrong()


@pytest.fixture
def user(visitor):
    """The same, after entering the key."""
    visitor.enter_key(visitor.key)
    expect(visitor.page.get_by_text("No spectra yet")).to_be_visible()
    return visitor
