"""MQTT over TLS, and the clock that certificates need."""

from pytest import approx

from mainsmeter_tools.simulation.time_server import sntp
from support.broker import HOST, make_certificate
from support.mqtt import STATUS, WIFI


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
        meter.stop()
    assert listener.payloads(STATUS) == ["online", "offline"] * 2
    assert listener.objects("emon/")[0]["house_watts"] == approx(2300, rel=1e-3)


def test_a_certificate_waits_for_the_date(broker, meter, mqtt, time_server):
    port, certificate = broker.add_tls()
    mqtt |= {"port": port, "tls": True, "ca": str(certificate)}
    meter.start(mqtt=mqtt, wifi=WIFI | {"ntp": f"{HOST}:{time_server.port}"})
    for _ in range(20):
        meter.skip(0.1)
    assert meter.ask("rig.mqtt._client") is None
    meter.until(lambda status: not time_server.answer(sntp(1_800_000_000)) and status["connected"])


def test_a_certificate_that_fails_with_no_date_asks_for_one(broker, meter, mqtt, tmp_path):
    other = str(make_certificate(tmp_path, "other")[0])
    meter.start(mqtt=mqtt | {"port": broker.add_tls()[0], "tls": True, "ca": other}, wifi=WIFI)
    assert "wifi.ntp" in meter.problem("certificate")
