"""The live half of the page, in Chromium."""

import pytest

from support.broker import eventually, free_port
from support.web import AWKWARD, wiring

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]


def after_polls(page, selector, words):
    """The element's text, once it has these words. The page's clock runs fast meanwhile."""
    eventually(lambda: words in page.inner_text(selector) or page.clock.run_for(250), words)
    return page.inner_text(selector)


def test_figures_follow_the_meter_and_say_when_they_stop(serve, visit):
    site = serve(seconds=8)
    page = visit(site)
    assert page.inner_text("#flow") == "Importing" and page.inner_text("#power") == "2.30 kW"
    assert page.locator("#supply dd").all_inner_texts() == ["230.0 V", "50.00 Hz"]
    assert page.locator("#trace .import polyline").count() == 1
    assert "No history is kept" in page.inner_text("#energy") and not page.is_visible("#scales")

    # The meter still answers, but has counted no more cycles.
    assert "nothing new" in after_polls(page, "#notices", "No new figures since")
    assert page.inner_text("#state") == "Not live" and page.locator("body.stale").count()

    site.volts, site.amps = 190, [-2]
    site.measure(2)
    after_polls(page, "#events", "Dip to 190 V")
    site.measure(0.1)
    after_polls(page, "#state", "Live")
    assert (page.inner_text("#flow"), page.inner_text("#power")) == ("Exporting", "380 W")

    site.close()
    after_polls(page, "#notices", "the meter does not answer")


def test_flags_and_problems_are_put_in_words(serve, visit):
    config = wiring()
    del config["currents"][0]["cal"]
    site = serve(config)
    site.amps = [100]
    with site.lock:
        site.feeder.sampler.lose(400)
        site.measure(1)
    page = visit(site)
    notices = after_polls(page, "#notices", "Configuration: uncalibrated")
    assert "Samples were lost" in notices and "too large for its input" in notices
    assert not page.locator("#state.well").count()


def test_assumed_voltage_is_never_shown_as_measured(serve, visit):
    page = visit(serve(wiring(voltages=0, assumed_volts=240)))
    assert page.inner_text("#supply").split() == ["Assumed", "voltage", "240", "V"]
    assert "10.00 A · 240 V assumed\n" in page.inner_text("#circuits")
    assert page.inner_text("#flow") == "Estimated power"


def test_power_without_a_voltage_is_unknown_rather_than_zero(serve, visit):
    page = visit(serve(wiring(voltages=0)))
    assert page.inner_text("#power") == "–" and page.inner_text("#circuits b") == "–"
    assert "10.00 A" in page.inner_text("#circuits")


def test_fifteen_circuits_and_a_sum_fit_a_phone_with_their_names_as_text(serve, visit):
    names = [*AWKWARD, "W" * 100, *(f"circuit {k}" for k in range(11))]
    config = wiring(names, sums=[{"name": "rest", "add": names[:2]}], web={"password": "ü"})
    config["currents"][0]["voltage_ratio"] = 2
    login = {"username": "me", "password": "ü"}
    page = visit(serve(config), viewport={"width": 320, "height": 640}, http_credentials=login)
    assert page.locator("#circuits .title span").all_text_contents() == [*names, "rest"]
    assert not page.locator("img").count()
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert "460 V derived" in page.inner_text("#circuits li")
    assert page.inner_text("#supply dd") == "230.0 V"

    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.emulate_media(color_scheme="dark")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") != light


def test_totals_that_may_be_a_false_zero_are_not_shown(serve, visit):
    page = visit(serve(wiring(mqtt={"host": "127.0.0.1", "port": free_port()})))
    circuits = page.inner_text("#circuits")
    assert "totals not known yet" in circuits and "Wh" not in circuits


def live_for(site, page, seconds):
    """The meter and the page go through so many seconds together."""
    for _ in range(seconds // 2):
        site.measure(2)
        with page.expect_response("**/_live"):
            page.clock.run_for(2000)
    page.wait_for_timeout(50)


@pytest.mark.parametrize(("report_s", "voltages"), [(10, 1), (60, 3)])
def test_pulled_adapter_is_said_within_10_s_and_is_never_0_w(serve, visit, report_s, voltages):
    config = wiring("abc", voltages, report_s=report_s)
    for k, current in enumerate(config["currents"]):
        current["voltage"] = k % voltages
    site = serve(config, seconds=2)
    page = visit(site, viewport={"width": 320, "height": 480})
    assert (page.inner_text("#state"), page.inner_text("#power")) == ("Live", "6.90 kW")
    site.volts = 0
    live_for(site, page, 8)
    assert (page.inner_text("#state"), page.inner_text("#power")) == ("Not live", "–")
    assert page.locator("#circuits b").all_inner_texts() == ["–"] * 3
    assert "has no mains" in page.inner_text("#notices")

    page.mouse.wheel(0, 5000)
    eventually(lambda: page.evaluate("scrollY") > 200)
    for selector in ("#state", "#notices li"):
        assert 0 <= page.locator(selector).first.bounding_box()["y"] < 200


def test_samples_that_stop_are_said_within_10_s_and_are_never_0_w(serve, visit):
    site = serve(wiring(report_s=60), seconds=2)
    page = visit(site)

    def lose(seconds):
        with site.lock:
            site.feeder.sampler.lose(2000 * seconds)
            site.service.poll()

    site.measure = lose
    for seconds in (8, 70):
        lose(seconds - 8)
        live_for(site, page, 8)
        assert (page.inner_text("#state"), page.inner_text("#power")) == ("Not live", "–")
        assert "No samples are coming" in page.inner_text("#notices")


def test_power_follows_the_last_seconds_whatever_report_s_is(serve, visit):
    site = serve(wiring(report_s=60), seconds=2)
    page = visit(site)
    site.amps = [2]
    live_for(site, page, 4)
    assert page.inner_text("#power") == "460 W"


def test_chart_is_the_mean_of_all_reports_however_short(serve):
    site = serve(wiring(report_s=0.25), seconds=0)
    for half in range(22):
        site.amps = [10 * (half % 2)]
        site.measure(0.5)
    trace = site.get("/_context").json()["trace"]
    assert [watts for _, watts, _ in trace] == pytest.approx([1150, 1150], rel=0.05)


def test_it_follows_a_config_that_has_lost_a_circuit(serve, visit):
    site = serve(wiring("abc"), seconds=3)
    page = visit(site)
    site.restart(wiring("ac"))
    site.amps = [10, 5]
    live_for(site, page, 4)
    assert page.locator("#circuits .title span").all_text_contents() == ["a", "c"]
    widths = page.eval_on_selector_all(
        ".share div", "all => all.map(e => parseFloat(e.style.width))"
    )
    assert widths == pytest.approx([100, 50], abs=0.5)
