"""/metrics, as Prometheus's own parser reads it."""

import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pytest import approx

from support.broker import free_port
from support.data import ROOT
from support.web import AWKWARD, wiring


def scrape(site):
    reply = site.get("/metrics")
    assert reply.headers["Content-Type"].startswith("text/plain; version=0.0.4")
    assert reply.body.endswith(b"\n")
    families = list(text_string_to_metric_families(reply.body.decode()))
    assert len({family.name for family in families}) == len(families)
    assert {family.type for family in families} == {"gauge", "counter"}
    return {
        (sample.name.removeprefix("mainsmeter_"), *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_figures_and_names_arrive_whole(serve):
    site = serve(wiring(AWKWARD, sums=[{"name": "total", "add": AWKWARD[:2]}]), seconds=0)
    site.amps = [10, -20, -5j]
    site.measure(2.1)
    with site.lock:
        site.service.ledger.save()
    found = scrape(site)
    watts = [found["circuit_power_watts", name] for name in [*AWKWARD, "total"]]
    assert watts == approx([2300, -4600, 0, -2300], abs=5)
    assert found["power_watts",] == approx(-2300, abs=5)
    assert found["frequency_hertz",] == approx(50, abs=0.01)
    assert found["circuit_current_amperes", AWKWARD[2]] == approx(5, rel=0.002)
    assert found["circuit_reactive_power_vars", AWKWARD[2]] == approx(1150, rel=0.01)
    assert found["circuit_export_watthours_total", AWKWARD[1]] == 2
    assert (found["import_watthours_total",], found["export_watthours_total",]) == (0, 1)
    flags = [key[1] for key in found if key[0] == "flag"]
    assert flags == ["no_voltage", "clipped", "gap", "settling", "sensor"]
    assert found["flag", "gap"] == found["problems",] == 0


def test_counters_show_only_what_a_power_cut_would_leave(serve):
    site = serve(seconds=3)
    assert site.call("energy")["total"]["import_wh"] > 0
    assert scrape(site)["import_watthours_total",] == 0


def test_lost_samples_show(site):
    with site.lock:
        site.feeder.sampler.lose(400)
        site.measure(1)
    found = scrape(site)
    assert (found["flag", "gap"], found["lost_samples_total",]) == (1, 400)


def derived():
    config = wiring(["house", "oven"])
    config["currents"][1]["voltage_ratio"] = 2
    return config


@pytest.mark.parametrize(
    ("config", "sources"),
    [
        (derived(), [("house", "measured"), ("oven", "derived")]),
        (wiring(voltages=0, assumed_volts=230), [("house", "assumed")]),
        (wiring(voltages=0), []),
    ],
)
def test_voltage_says_where_it_comes_from(serve, config, sources):
    found = scrape(serve(config))
    assert [key[1:] for key in found if key[0] == "circuit_voltage_volts"] == sources


def test_counters_wait_for_a_broker_that_may_have_the_true_totals(serve):
    site = serve(wiring(mqtt={"host": "127.0.0.1", "port": free_port()}))
    found = scrape(site)
    assert ("power_watts",) in found and ("import_watthours_total",) not in found
    assert site.get("/api/now").json()["energy"]["in_doubt"]

    site.call("set_energy", None, 7000)  # which ends the wait
    assert scrape(site)["import_watthours_total",] == 7000
    assert "in_doubt" not in site.get("/api/now").json()["energy"]


def test_a_sums_counter_that_is_set_shows_at_once(serve):
    site = serve(wiring(sums=[{"name": "rest", "add": ["house"]}]))
    site.call("set_energy", "rest", 500, 70)
    found = scrape(site)
    assert [found[f"circuit_{way}port_watthours_total", "rest"] for way in ("im", "ex")] == [
        500,
        70,
    ]
    (rest,) = site.get("/api/now").json()["energy"]["sums"]
    assert (rest["name"], rest["import_wh"], rest["export_wh"]) == ("rest", 500, 70)


def test_promtool_finds_no_fault(serve):
    promtool = shutil.which("promtool") or shutil.which("promtool", path=ROOT / ".venv/bin")
    if not promtool:
        pytest.skip("no promtool; run `.ci/run`, which unpacks it")
    site = serve(wiring(AWKWARD, divert={"loads": [{"name": "tank", "pin": 15, "watts": 3000}]}))
    text = site.get("/metrics").body
    said = subprocess.run([promtool, "check", "metrics"], input=text, capture_output=True)
    assert b"divert_on" in text and (said.returncode, said.stderr) == (0, b"")


def test_every_metric_has_help(site):
    families = list(text_string_to_metric_families(site.get("/metrics").body.decode()))
    assert families and all(len(family.documentation) > 10 for family in families)
