"""MQTT over TLS, and the clock that certificates need."""

import pytest
from pytest import approx

from support.broker import HOST, make_certificate
from support.mqtt import STATUS


def test_tls_checks_the_broker_against_the_ca(broker, meter, mqtt, tmp_path):
    port, certificate = broker.add_tls()
    mqtt |= {"port": port, "tls": True}
    listener = broker.listen()
    meter.start(mqtt=mqtt | {"ca": str(make_certificate(tmp_path, "other")[0])})
    assert "check mqtt.ca" in meter.problem("certificate")
    meter.start(mqtt=mqtt | {"ca": str(tmp_path / "absent.pem")})
    meter.problem("mqtt.ca: cannot use")
    assert listener.messages() == []
    for trust in ({"ca": str(certificate)}, {}):
        meter.start(mqtt=mqtt | trust)
        meter.connect()
        meter.run(0.1)
        meter.report()
        meter.do("rig.meter.stop()")
    assert listener.payloads(STATUS) == ["online", "offline"] * 2
    assert listener.objects("emon/")[0]["house_watts"] == approx(2300, rel=1e-3)


@pytest.mark.parametrize("meter", ["cpython"], indirect=True)
def test_an_unset_clock_is_set_before_connecting(broker, meter, mqtt):
    meter.do(
        "import time, types\nasked = []\ntime.gmtime = lambda: (2026 if asked else 2021,)\n"
        "sys.modules['ntptime'] = ntp = types.SimpleNamespace()\n"
        "ntp.settime = lambda: asked.append(ntp.host)"
    )
    for _ in range(2):
        meter.start(mqtt=mqtt, wifi={"ssid": "home", "password": "wifi-secret", "ntp": HOST})
        meter.connect()
    assert meter.ask("asked") == [HOST]
