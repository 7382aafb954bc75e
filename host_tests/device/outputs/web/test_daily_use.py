"""The page by thumb and by keyboard, its address, its colours and its diverter, in Chromium."""

from datetime import UTC, datetime

import pytest

from support.broker import eventually
from support.browser import loaded
from support.worked import EXAMPLES, config_of, live_through

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]

LONG = "Sockets of the workshop behind the garage, and the pump for the pond & <b>fountain"
PHONE = {"viewport": {"width": 320, "height": 640}, "has_touch": True}
LOADS = [
    {"name": "<hr>tank", "state": "on", "share": 0.42, "reason": "", "diverted_wh": 1234},
    {"name": "floor", "state": "off", "share": 0, "reason": "thermostat open", "diverted_wh": None},
]
# The contrast of each piece of text with what lies behind it, as WCAG 2 defines that.
LEAST_CONTRAST = """() => {
    const light = (colour) => {
        const [r, g, b] = colour.match(/[\\d.]+/g).map((part) => part / 255)
            .map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4));
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    const behind = (element) => {
        const colour = getComputedStyle(element).backgroundColor;
        return colour.startsWith("rgba") ? behind(element.parentElement) : colour;
    };
    const hasText = (element) => [...element.childNodes].some((node) => node.data?.trim());
    const all = [...document.querySelectorAll("body *:not(script, noscript, option, :disabled)")];
    return Math.min(...all.filter(hasText).map((element) => {
        const style = getComputedStyle(element);
        const ink = element.tagName === "text" ? style.fill : style.color;
        const ratio = light(ink) / light(behind(element));
        return Math.max(ratio, 1 / ratio);
    }));
}"""


@pytest.fixture
def site(serve):
    """It has run from 15 January until 02:00 on the 16th."""
    config = config_of(EXAMPLES["solar_house"], sums=[{"name": LONG, "add": ["car"]}])
    live_through(EXAMPLES["solar_house"], config)
    return serve(config)


@pytest.fixture
def open_page(site, visit):
    return lambda **options: visit(site, now=datetime(2025, 1, 16, 2, tzinfo=UTC), **options)


def test_tapped_day_opens_and_the_address_keeps_it(open_page):
    page = open_page(address="#scale=constructor&date=soon", **PHONE)
    assert loaded(page)[0] == "Today"
    loaded(page, "[value=days]")
    page.locator("#bars .target").nth(14).tap()
    assert loaded(page, "[value=hours]")[0] == "Wed 15 Jan"
    page.select_option("#circuit", LONG)

    page.reload()
    assert loaded(page)[:2] == ["Wed 15 Jan", "14.4 kWh"] and page.inner_text("#chosen") == LONG
    page.go_back()
    eventually(lambda: loaded(page)[:2] == ["Wed 15 Jan", "23.8 kWh"])
    page.go_back()
    eventually(lambda: loaded(page)[0] == "January 2025")


def test_bars_are_one_stop_for_the_keyboard(open_page):
    page = open_page(address="#scale=days")
    loaded(page)
    page.focus("#earlier")
    for key in ["Tab", *["ArrowRight"] * 15, "ArrowLeft"]:
        page.keyboard.press(key)
    words = page.inner_text("#detail")
    assert words.startswith("Wed 15 Jan: 23.8 kWh imported") and words.endswith("€3.84")
    page.set_viewport_size({"width": 900, "height": 700})  # which draws the bars anew
    assert page.get_attribute(":focus", "aria-label") == words
    page.keyboard.press("Enter")
    assert loaded(page)[0] == "Wed 15 Jan"
    page.keyboard.press("Tab")
    assert page.get_attribute(":focus", "id") == "circuit"


def test_phone_has_whole_names_large_buttons_and_legible_text(open_page):
    page = open_page(address="#date=2025-01-15", **PHONE)
    page.wait_for_selector("#extremes dd")
    for control in page.locator("button, select").all():
        assert min(control.bounding_box()[side] for side in ("width", "height")) >= 44
    page.select_option("#circuit", LONG)
    assert page.eval_on_selector("#picker", "e => e.scrollWidth <= e.offsetWidth + 1")
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate(LEAST_CONTRAST) >= 4.5


def test_diverter_is_shown_only_while_it_is_there_and_live(site, open_page):
    page = open_page()
    assert not page.is_visible("#divert")

    def with_loads(route):
        now = site.get("/_live").json()
        now["status"]["divert"] = {"loads": LOADS}
        route.fulfill(json=now)

    page.route("**/_live", with_loads)
    eventually(lambda: page.clock.run_for(250) or page.is_visible("#divert"))
    assert [item.split("\n") for item in page.locator("#loads li").all_inner_texts()] == [
        ["<hr>tank", "On", "On 42 % of the time", "1.23 kWh diverted"],
        ["floor", "Off", "Thermostat open · on 0 % of the time"],
    ]
    eventually(lambda: page.clock.run_for(1000) or page.inner_text("#state") == "Not live")
    assert page.locator("#loads b").all_inner_texts() == ["–", "–"]
    assert "%" not in page.inner_text("#loads")


def test_thumb_slides_along_the_bars_of_a_page_with_a_password_in_its_address(site, open_page):
    site.url = site.url.replace("//", "//me:secret@")
    page = open_page(**PHONE)
    loaded(page)
    loaded(page, "[value=days]")
    page.locator("#bars").scroll_into_view_if_needed()
    touch = page.context.new_cdp_session(page)
    for kind, day in (("touchStart", 3), ("touchMove", 9), ("touchMove", 14)):
        box = page.locator("#bars .target").nth(day).bounding_box()
        point = {"x": box["x"] + box["width"] / 2, "y": box["y"] + 50}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    eventually(lambda: page.inner_text("#detail").startswith("Wed 15 Jan"))
