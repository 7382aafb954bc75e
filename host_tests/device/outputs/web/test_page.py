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
