from urllib.parse import urlsplit

import pytest

from support.browser import chromium
from support.web import PATIENCE_S, serving


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """serve(config) is a Site that has measured 10 A at 230 V on each circuit for a second."""
    monkeypatch.chdir(tmp_path)
    with serving() as serve:
        yield serve


@pytest.fixture
def site(serve):
    return serve()


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """visit(site) is its page, once that shows figures. A script's error fails the test."""
    pages, errors, addresses = [], [], []

    def visit(site, now=None, address="", **options):
        page = browser.new_page(**{"locale": "en-GB", "timezone_id": "UTC"} | options)
        pages.append(page)
        page.set_default_timeout(PATIENCE_S * 1000)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: addresses.append(request.url))
        page.clock.install(time=now)
        page.goto(site.url + address)
        page.wait_for_selector("#circuits li")
        return page

    yield visit
    for page in pages:
        page.close()
    assert errors == []
    assert all(urlsplit(address).hostname == "127.0.0.1" for address in addresses)
