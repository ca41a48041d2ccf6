"""A real browser, for the pages."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--enable-unsafe-swiftshader"]
        )


@pytest.fixture
def device():
    """Playwright's settings for the page. A test may parametrize this."""
    return {}


@pytest.fixture
def visit(browser, device):
    """Open a page. The test fails on an error in the console, or a request for anything else."""
    page, troubles = browser.new_page(offline=True, **device), []
    page.set_default_timeout(120_000)
    page.on("console", lambda note: note.type == "error" and troubles.append(note.text))
    page.on("pageerror", troubles.append)
    page.on("request", lambda sent: sent.is_navigation_request() or troubles.append(sent.url))

    def show(written):
        page.goto(written.path.as_uri())
        page.wait_for_selector("body.drawn")
        return page

    yield show
    page.close()
    assert not troubles
