"""The page's costs and summary, in Chromium, against the worked examples."""

from datetime import UTC, datetime

import pytest

from support.broker import eventually
from support.browser import download, loaded
from support.worked import EXAMPLES, config_of, figures, live_through, near

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
ALWAYS = (
    "day_of_23_hours", "day_of_25_hours", "zone_on_the_half_hour", "negative_prices",
    "meter_began_at_noon", "hours_are_too_coarse_for_half_hours", "solar_house",
)  # fmt: skip
CASES = [
    pytest.param(example, id=name, marks=() if name in ALWAYS else pytest.mark.slowest)
    for name, example in EXAMPLES.items()
]


@pytest.fixture
def open_on(serve, visit):
    """open_on(example) is the meter, and its page on that example's day or month."""

    def open_on(example, **more):
        config = config_of(example, **more)
        now = datetime.fromtimestamp(live_through(example, config), UTC)
        scale = {"day": "hours", "month": "days"}[example.step]
        address = f"#scale={scale}&date={example.midnight.date()}"
        site = serve(config)
        page = visit(site, now=now, address=address, timezone_id=example.zone)
        page.wait_for_selector("#extremes dd")
        return site, page

    return open_on


def texts(page, selector):
    return page.locator(selector).all_inner_texts()


@pytest.mark.parametrize("example", CASES)
def test_worked_example(example, open_on):
    _, page = open_on(example)
    label = texts(page, "#sums dt")[-1]
    assert loaded(page)[-1] == f"€{example.cost:.2f}"
    assert ("estimated" in label, "partial" in label) == (example.estimated, example.partial)
    words = page.inner_text("main")
    assert "Today's tariff is applied to all history" in words and (example.doubt or "") in words
    assert ("is not known" in words or "exceed" in words) == bool(example.doubt)
    if example.ranking:
        assert texts(page, "#ranking .title span") == list(example.ranking)
        assert [*map(figures, texts(page, "#ranking li"))] == [*map(near, example.ranking.values())]
    if example.solar:
        assert figures(" ".join(texts(page, "#solar dd"))) == near(example.solar)
    if example.standby:
        assert figures(" ".join(texts(page, "#extremes dd")[:2])) == near(example.standby)
    if example.peak:
        length, watts, clock = example.peak
        peak = f"Highest {length}\n{watts / 1000:.2f} kW · 15 Jan, {clock.lstrip('0')}"
        assert texts(page, "#extremes div")[-1] == peak

    # The day is one row of the month's file, and the month one of the year's.
    loaded(page, "[value=months]" if example.step == "month" else "[value=days]")
    (row,) = [row for row in download(page) if row["time"][:10] == str(example.midnight.date())]
    assert float(row["cost"]) == pytest.approx(example.cost, abs=0.001)
    assert (row["cost_estimated"], row["cost_partial"]) == (
        str(int(example.estimated)), str(int(example.partial)),
    )  # fmt: skip


def test_kinds_choose_the_words(open_on):
    sums = [{"name": "both", "add": ["heat", "car"]}]
    _, page = open_on(EXAMPLES["solar_house"], sums=sums)
    assert "12.0 kWh generated" in texts(page, "#circuits li")[1]
    assert page.locator("#bars .solar").count() == 4
    assert figures(texts(page, "#ranking li")[-1]) == near([22.1, 84, 3.74])
    page.select_option("#circuit", "roof")
    assert texts(page, "#sums div") == ["Generated\n12.0 kWh"]
    page.select_option("#circuit", "car")
    assert texts(page, "#sums div")[-1] == "Cost\n€1.44"


def test_currency_stays_text_and_a_new_tariff_is_taken_up(open_on):
    example = EXAMPLES["steady"]
    site, page = open_on(example, tariff=example.tariff | {"currency": "<hr>"})
    assert loaded(page)[-1] == "<hr>4.10" and not page.locator("hr").count()
    site.restart(config_of(example, tariff={"currency": "kr", "import": -1}))
    site.measure(3)
    eventually(lambda: page.clock.run_for(2000) or loaded(page)[-1] == "−14.40 kr")


def test_page_left_open_asks_only_for_what_is_new(open_on):
    _, page = open_on(EXAMPLES["solar_house"])
    loaded(page, "[value=days]")
    page.wait_for_selector("#extremes dd")
    asked = []
    page.on("request", lambda request: "history" in request.url and asked.append(request.url))
    page.clock.fast_forward(301_000)
    eventually(lambda: page.clock.run_for(1000) or len(asked) >= 3)
    yesterday = EXAMPLES["solar_house"].midnight.timestamp() + 86_400
    assert all(int(url.split("end=")[1].split("&")[0]) > yesterday for url in asked)
