"""Pages in headless Chromium. This needs playwright, `chromium` on PATH, and CAIRN set."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a file, and fails the test if the page throws or asks the network for anything."""
    page, surprises = browser.new_page(), []
    page.on("pageerror", lambda error: surprises.append(error))
    page.on("request", lambda sent: sent.url.startswith("file:") or surprises.append(sent.url))

    def go(path):
        page.goto(path.as_uri())
        return page

    yield go
    page.close()
    assert surprises == []
