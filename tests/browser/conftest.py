import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "These tests need Chromium on the PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def new_page(browser):
    """A page in a browser profile of its own. The test fails on any script error, policy breach or outside request."""
    contexts, faults = [], []

    def open_page(home, **options):
        def let_through(route):
            if route.request.url.startswith(home):
                return route.fallback()
            faults.append(route.request.url)
            return route.abort()

        contexts.append(browser.new_context(**options))
        contexts[-1].route("**", let_through)
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text) if "Content Security" in message.text else None)
        page.on("response", lambda response: faults.append(response.url) if response.status >= 500 else None)
        page.on("dialog", lambda dialog: dialog.accept())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def sign_in(new_page):
    def signed_in(url, token, **options):
        page = new_page(url, **options)
        page.goto(url)
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Auctions", exact=True)).to_be_visible()
        return page

    return signed_in
