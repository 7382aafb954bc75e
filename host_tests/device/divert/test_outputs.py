"""How the loads show in Home Assistant and Prometheus, and that neither can switch one."""

import jinja2
import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.broker import eventually
from support.store import in_new_folder
from support.web import AWKWARD, Site, wiring

LOADS = [{"name": name, "pin": k, "watts": 1000} for k, name in enumerate(AWKWARD[1:])]
DIVERT = "mainsmeter/shed/divert"


@pytest.fixture
def site(broker):
    """The first load takes all of the surplus."""
    with in_new_folder():
        config = wiring(
            divert={"loads": LOADS, "packet_j": 400}, mqtt=broker.login | {"node": "shed"}
        )
        site = Site(config)
        site.listener = broker.listen()
        with site.lock:
            for _ in range(220):
                site.feeder.turn(230, [-520 / 230], [(0, [1000 / 230])])
        yield site
        site.close()


def test_home_assistant_shows_each_load_and_has_nothing_to_switch(site):
    def shown():
        (*_, state) = eventually(lambda: site.listener.objects(DIVERT))
        return {
            each["name"]: jinja2.Template(each["value_template"]).render(value_json=state)
            for each in site.listener.objects("homeassistant/")
            if each["state_topic"] == DIVERT
        }

    first, second = AWKWARD[1:]
    found = shown()
    assert float(found.pop(f"{first} share")) == pytest.approx(50, abs=6)
    assert found == {
        f"{first} diverting": "ON", f"{first} reason": "on",
        f"{second} diverting": "OFF", f"{second} reason": "no surplus", f"{second} share": "0.0",
    }  # fmt: skip
    assert not any("command" in text for _, text in site.listener.messages("homeassistant/"))
    site.volts = 0
    site.measure(0.3)
    eventually(lambda: shown()[f"{first} reason"] == "no voltage")


def test_prometheus_shows_each_load(site):
    found = {
        (sample.name.removeprefix("mainsmeter_divert_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(site.get("/metrics").body.decode())
        for sample in family.samples
        if "divert" in family.name
    }
    first, second = AWKWARD[1:]
    assert found == {
        ("on", first): 1, ("share_ratio", first): pytest.approx(0.5, abs=0.06),
        ("on", second): 0, ("share_ratio", second): 0, ("off_reason", second, "no surplus"): 1,
    }  # fmt: skip
