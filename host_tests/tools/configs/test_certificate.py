"""`deploy` copies and checks the file that `mqtt.ca` names."""

import ssl

import pytest

from mainsmeter_tools.configs import certificate, config_file
from mainsmeter_tools.errors import UserError
from support.broker import HOST, make_certificate


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    pem, key = (path.read_bytes() for path in make_certificate(tmp_path_factory.mktemp("ca"), "a"))
    return {"PEM": pem, "DER": ssl.PEM_cert_to_DER_cert(pem.decode()), "key": key}


def to_copy(folder, name="ca.pem", on_board=None, ntp=HOST):
    wifi = {"ssid": "home"} | ({"ntp": ntp} if ntp else {})
    config = {"wifi": wifi, "mqtt": {"host": HOST, "tls": True, "ca": name}}
    settings = config_file.check(config, "c.json", "pico_w")
    return certificate.to_copy(settings, folder / "c.json", lambda _: on_board)


@pytest.mark.parametrize("form", ["PEM", "DER"])
def test_it_comes_from_beside_the_config_or_stays_on_the_board(made, form, tmp_path, capsys):
    assert to_copy(tmp_path, on_board=made[form]) == {"ca.pem": made[form]}
    (tmp_path / "tls").mkdir()
    (tmp_path / "tls/ca").write_bytes(made[form])
    assert to_copy(tmp_path, "/tls/ca", on_board=b"older") == {"tls/ca": made[form]}
    assert capsys.readouterr().err == ""


def test_what_is_no_certificate_is_refused(made, tmp_path):
    with pytest.raises(UserError, match=r"ca\.pem is missing"):
        to_copy(tmp_path)
    with pytest.raises(UserError, match="a path on the board"):
        to_copy(tmp_path, "../ca.pem")
    for content, message in (
        (b"", "not a certificate"),
        (made["PEM"][:200], "not a certificate"),
        (made["PEM"] + made["key"], "private key"),
        (made["PEM"] * 100, "is over 16384 bytes"),
    ):
        (tmp_path / "ca.pem").write_bytes(content)
        with pytest.raises(UserError, match=message):
            to_copy(tmp_path)


def test_missing_time_server_and_expiry_are_warned_of(made, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(certificate.time, "time", lambda: 2**40)
    to_copy(tmp_path, on_board=made["PEM"], ntp=None)
    said = capsys.readouterr().err
    assert "add wifi.ntp" in said and "expired on" in said
