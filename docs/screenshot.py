"""Makes images/web.png, from `mainsmeter demo --web`: `.venv/bin/python docs/screenshot.py`."""

import io
import os
import shutil
import threading
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, sync_playwright

from mainsmeter_tools.commands.demo import web as demo_web

PICTURE = Path(__file__).resolve().parent / "images/web.png"
PORT = 8089
HEIGHT, MARGIN = 1436, 24
OFFLINE = [
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def shoot(browser: Browser, url: str, width: int, colours: str, button: str) -> Image.Image:
    page = browser.new_page(
        viewport={"width": width, "height": HEIGHT}, color_scheme=colours, locale="en-GB"
    )
    page.goto(url)
    page.wait_for_selector("#download:enabled")
    page.click(button)
    page.wait_for_selector("#extremes dd")
    page.mouse.move(0, 0)
    page.wait_for_selector("#state.well")
    return Image.open(io.BytesIO(page.screenshot()))


def main() -> None:
    # A zone in which it is late morning, so that the sun shines and the diverter works.
    os.environ["TZ"] = f"Etc/GMT{time.gmtime().tm_hour - 11:+d}"
    time.tzset()
    done = threading.Event()
    with demo_web.running(PORT, head_start_s=600) as demo, sync_playwright() as playwright:

        def keep_up() -> None:
            while not done.wait(0.005):
                demo.keep_up()

        meter = threading.Thread(target=keep_up)
        meter.start()
        try:
            browser = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=OFFLINE
            )
            desktop = shoot(browser, demo.url, 1100, "light", "#earlier")
            phone = shoot(browser, demo.url, 390, "dark", "[value=days]")
        finally:
            done.set()
            meter.join()
    both = Image.new("RGB", (desktop.width + MARGIN + phone.width, HEIGHT), "white")
    both.paste(desktop)
    both.paste(phone, (desktop.width + MARGIN, 0))
    both.save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
