"""/api/history, and the page's energy chart and CSV."""

import tracemalloc
from datetime import UTC, datetime

import numpy as np
import pytest

from mainsmeter import _service
from mainsmeter_tools.simulation import past
from support.broker import eventually
from support.browser import download, loaded
from support.web import AWKWARD, request, wiring

pytestmark = pytest.mark.xdist_group("browser")

CONFIG = wiring(AWKWARD, history={}, total=AWKWARD[:1])
WATTS = [1200, -600, 0]
# In London, the clocks went forward at 01:00 on the day before.
NOW = datetime(2025, 3, 31, 12, tzinfo=UTC)
END = int(NOW.timestamp())
DAY_S = 86_400


@pytest.fixture
def with_days(serve):
    def with_days(days):
        start = END - round(days * DAY_S)
        past.fill(CONFIG, start, END, lambda times: np.outer(WATTS, np.ones_like(times)))
        return serve(CONFIG)

    return with_days


def span(start, end, step_s):
    return f"/api/history?start={start}&end={end}&step_s={step_s}"


def test_rows_are_the_meters(with_days):
    site = with_days(2)
    rows = site.get(span(END - 3 * DAY_S, END, 3600)).json()
    with site.lock:
        assert rows == list(site.meter.history(END - 3 * DAY_S, END, 3600))
    assert [row["total"]["import_wh"] for row in rows] == [1200] * 48
    assert site.get(span(0, DAY_S, 3600)).json() == []


def test_bad_span_is_refused_with_its_cause(with_days):
    site = with_days(0.1)
    for path, cause in {
        "/api/history": "start",
        span(0, 1, "x"): "step_s",
        span(-1, 1, 300): "start",
        span(0, END * 1000, 300): "end",
        span(0, 1, 0): "step_s",
        span(2, 1, 300): "before start",
        span(0, END, 300): "110000 rows",
    }.items():
        reply = site.get(path)
        assert reply.status == 400 and cause in reply.body.decode(), path


def test_with_no_history_it_says_how_to_keep_one(site):
    reply = site.get(span(0, 1, 300))
    assert reply.status == 404 and b'"history": {}' in reply.body


@pytest.mark.slow
def test_a_year_takes_no_more_memory_than_a_month(with_days):
    site, buffer = with_days(365), bytearray(65536)

    def peak_bytes(days):
        with site.connect(request(span(END - END % DAY_S - days * DAY_S, END, DAY_S))) as reader:
            tracemalloc.start()
            size = sum(iter(lambda: reader.recv_into(buffer), 0))
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert size > 300 * days
        return peak

    peak_bytes(2)  # the first query also loads its code
    assert peak_bytes(365) < peak_bytes(30) + 20_000  # the reply itself is 130,000


@pytest.mark.slow
def test_days_and_months_are_the_viewers_own(with_days, visit):
    page = visit(with_days(40.25), now=NOW, timezone_id="Europe/London")
    assert loaded(page) == ["Today", "15.6 kWh", "0 Wh"]  # 13 hours
    assert loaded(page, "#earlier") == ["Sun 30 Mar", "27.6 kWh", "0 Wh"]
    assert page.locator("#bars .bar").count() == 23
    times = [row["time"] for row in download(page)]
    assert times[:2] == ["2025-03-30T00:00+00:00", "2025-03-30T02:00+01:00"]

    loaded(page, "[value=days]")
    assert [row["import_wh"] for row in download(page)] == ["28800"] * 29 + ["27600", "15600"]

    # It began on 19 February at 06:00, and the time before that is not zero use.
    assert loaded(page, "#earlier")[0] == "February 2025"
    assert page.locator("#bars .missing").count() == 19
    page.locator("#bars .target").nth(18).hover()
    assert page.inner_text("#detail").endswith("0 Wh exported; only 75 % was measured")
    rows = download(page)
    assert [(row["seconds"], row["import_wh"]) for row in rows[17:19]] == [
        ("0", ""),
        ("64800", "21600"),
    ]
    assert rows[19]["export_wh " + AWKWARD[1]] == "14400"
    assert not any(heading[0] in "=+-@" for heading in rows[0])

    page.select_option("#circuit", index=2)
    assert loaded(page, "[value=months]") == ["2025", "0 Wh", "580 kWh"]


@pytest.mark.slow
def test_half_hour_zone_and_a_wrong_clock(with_days, visit):
    page = visit(with_days(2), now=NOW.replace(hour=13), timezone_id="Asia/Kolkata")
    assert loaded(page) == ["Today", "21.0 kWh", "0 Wh"]  # 17.5 hours
    assert download(page)[0]["time"] == "2025-03-31T00:00+05:30"
    assert "differ by 60 min" in page.inner_text("#notices")


@pytest.mark.slow
def test_time_with_no_adapter_is_a_gap_and_its_month_is_partial(serve, visit):
    start, out = END - 31 * DAY_S, END - 11 * 3600
    past.fill(CONFIG, start, out, lambda times: np.outer(WATTS, np.ones_like(times)))
    site = serve(CONFIG, seconds=0)
    site.volts = 0
    site.measure(3)
    with site.lock:
        site.feeder.sampler.lose(2000 * (END - out))
        _service.set_time(END)
    site.measure(3)
    page = visit(site, now=NOW)
    assert loaded(page) == ["Today", "1.20 kWh", "0 Wh"]
    assert page.locator("#bars .missing").count() == 11
    assert [row["import_wh"] for row in download(page)][:12] == ["1200"] + [""] * 11
    loaded(page, "[value=months]")
    assert "partial" in page.inner_text("#sums")
    page.locator("#bars .target").nth(2).hover()
    assert page.inner_text("#detail").endswith("only 98 % was measured (estimated)")  # a stall


@pytest.mark.slow
def test_today_moves_on_at_midnight(with_days, visit):
    page = visit(with_days(2), now=NOW)
    assert loaded(page) == ["Today", "14.4 kWh", "0 Wh"]
    page.clock.set_system_time(NOW.replace(hour=23, minute=59, second=58))
    eventually(lambda: page.clock.run_for(1000) or loaded(page) == ["Today", "–", "–"])
    assert loaded(page, "#earlier")[:2] == ["Mon 31 Mar", "14.4 kWh"]
