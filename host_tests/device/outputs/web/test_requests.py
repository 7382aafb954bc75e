"""What the server answers, and to whom."""

import base64
import socket

import pytest
from pytest import approx

import mainsmeter
from mainsmeter._outputs.web import routes
from mainsmeter_tools.fake import FakeBoard
from support import esp32
from support.broker import eventually, free_port
from support.mains import HOUSE, PINS
from support.web import AWKWARD, read_all, request, wiring

PATHS = ["/", "/api/now", "/api/history?start=0&end=1&step_s=300", "/metrics", "/_context"]
PASSWORD = "pässword:1"


def basic(text):
    return {"Authorization": "Basic " + base64.b64encode(text.encode()).decode()}


def test_now_is_the_average_the_saved_energy_and_the_status(serve):
    site = serve(wiring(AWKWARD, sums=[{"name": "both", "add": AWKWARD[:2]}]))
    with site.lock:
        site.service.ledger.save()
        status, saved = site.meter.status(), site.service.view.saved
    reply = site.get("/api/now")
    assert reply.headers["Content-Type"] == "application/json"
    assert reply.json() == {
        "reading": site.call("average").as_dict(),
        "energy": saved.report(site.service.view.settings),
        "status": status,
    }
    assert reply.json()["reading"]["sums"][0]["watts"] == approx(4600, rel=0.002)


def test_there_is_no_reading_before_the_first_cycle(serve):
    site = serve(seconds=0)
    assert site.get("/api/now").json()["reading"] is None
    assert b"power_watts" not in site.get("/metrics").body


def test_page_is_one_document_under_40_kb(site):
    whole = read_all(site.connect(request("/")))
    assert whole.startswith(b"HTTP/1.1 200 OK") and whole.endswith(b"</script>")
    assert len(whole) < 40_000


def test_head_has_no_body(site):
    assert read_all(site.connect(request("/").replace(b"GET", b"HEAD"))).endswith(b"close\r\n\r\n")


def test_no_file_is_served(site, tmp_path):
    (tmp_path / "mainsmeter.json").write_text("{}")
    for path in ("/mainsmeter.json", "/../mainsmeter.json", "/page.html", "/routes.py", "//"):
        assert site.get(path).status == 404


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "OPTIONS"])
def test_it_only_reads(site, method):
    reply = site.get("/api/now", method=method)
    assert (reply.status, reply.headers["Allow"]) == (405, "GET, HEAD")


def test_host_must_be_an_address_or_the_meters_own_name(site):
    ours = ["192.168.1.7", "10.0.0.2:8080", "[::1]:80", "localhost:1", "MainsMeter.local."]
    ours += ["mainsmeter", "mainsmeter.home.arpa"]
    others = ["example.com", "mainsmeter.example.com", "mainsmeter.local.example.com", "", "["]
    others += ["127.0.0.1.example.com", "other.local", "[example.com]", "localhost.example.com"]
    found = {host: site.get("/api/now", headers={"Host": host}).status for host in ours + others}
    assert found == dict.fromkeys(ours, 200) | dict.fromkeys(others, 403)


def test_other_sites_are_not_allowed_to_read_it(site):
    reply = site.get("/api/now", headers={"Origin": "http://example.com"})
    assert not any(name.lower().startswith("access-control") for name in reply.headers)


def test_password_guards_every_address(serve):
    site = serve(wiring(web={"password": PASSWORD}, history={}))
    wrong = [basic(text) for text in ("me:", "me:päss", f"me:{PASSWORD}x", PASSWORD)]
    wrong += [{}, {"Authorization": "Basic %"}, {"Authorization": "Basic a"}]
    for path in PATHS:
        assert {site.get(path, headers=headers).status for headers in wrong} == {401}
        assert site.get(path, headers=basic(f"anyone:{PASSWORD}")).status == 200
    assert site.get("/").headers["WWW-Authenticate"].startswith("Basic realm=")


def test_no_reply_holds_a_secret(serve):
    mqtt = {"host": "127.0.0.1", "port": free_port(), "user": "me", "password": "secret 1"}
    wifi = {"ssid": "home", "password": "secret 2"}
    site = serve(wiring(web={"password": "secret 3"}, mqtt=mqtt, wifi=wifi, history={}))
    eventually(lambda: site.status()["outputs"]["mqtt"]["problem"])
    for path in PATHS:
        reply = site.get(path, headers=basic(":secret 3"))
        assert reply.status == 200 and b"secret" not in reply.body


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (b"\x16\x03\x01\x02\x00\xff\n", 400),
        (b"GET /\r\n\r\n", 400),
        (b"\r\n", 400),
        (b"GET / HTTP/1.1\r\nno colon\r\n\r\n", 400),
        (b"GET / HTTP/1.1\r\nHost: localhost\r\nHost: example.com\r\n\r\n", 400),
        (b"GET / HTTP/1.1\r\n\r\n", 403),
        (request("/" + "a" * 600), 414),
        (request("/")[:-2] + b"Cookie: " + b"a" * 9000 + b"\r\n\r\n", 431),
        (request("/")[:-2] + b"Cookie: " + b"a" * 7000 + b"\r\n\r\n", 200),
        (request("/").replace(b"\r", b""), 200),
        (request("/").replace(b"/ ", b"/\xff\xfe "), 404),
    ],
    ids=lambda value: str(value)[:24],
)
def test_odd_request_gets_its_status(site, sent, status):
    assert int(read_all(site.connect(sent)).split()[1]) == status
    assert site.status()["outputs"]["web"]["problem"] == ""


def test_missing_page_is_a_problem_that_leaves_the_figures_served(serve, monkeypatch):
    monkeypatch.setattr(routes, "_FOLDERS", ("nowhere",))
    site = serve()
    assert "mainsmeter deploy" in site.status()["problems"]["web"]
    assert (site.get("/").status, site.get("/api/now").status) == (503, 200)


def test_background_turns_serve_on_loopback_until_the_meter_stops():
    port = free_port()
    with FakeBoard(PINS, board="pico_w") as board:
        meter = mainsmeter.start(
            HOUSE | {"board": "pico_w", "wifi": {"ssid": "home"}, "web": {"port": port}}
        )
        board.run(0.2)
        assert meter._outputs._parts["web"]._listener.getsockname() == ("127.0.0.1", port)
        client = socket.create_connection(("127.0.0.1", port))
        client.sendall(request("/api/now"))
        eventually(lambda: board.run(0.05) or meter.status()["outputs"]["web"]["sent"])
        assert b'"watts": 2' in read_all(client)
        assert meter.status()["lost_samples"] == 0
    socket.create_server(("127.0.0.1", port)).close()


def test_an_esp32_serves_between_its_ticks():
    port = free_port()
    with esp32.fake() as board:
        meter = esp32.start(wifi={"ssid": "home"}, web={"port": port})
        board.run(0.2)
        client = socket.create_connection(("127.0.0.1", port))
        client.sendall(request("/metrics"))
        eventually(lambda: board.run(0.05) or meter.status()["outputs"]["web"]["sent"])
        assert b"mainsmeter_lost_samples_total 0\n" in read_all(client)
