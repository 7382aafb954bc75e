"""Real headless Chromium, which can reach loopback and nothing else."""

import contextlib
import csv
import shutil

import pytest

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextlib.contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("no Chromium on the PATH; run `sudo apt-get install chromium`")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_OFFLINE)


def loaded(page, button=None):
    """The period's name and its sums, once its history has come."""
    if button:
        page.click(button)
    page.wait_for_selector("#download:enabled")
    return [page.inner_text("#period"), *page.locator("#sums dd").all_inner_texts()]


def download(page):
    with page.expect_download() as waiting:
        page.click("#download")
    with open(waiting.value.path(), encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
