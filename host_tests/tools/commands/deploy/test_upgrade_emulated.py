"""Upgrading a board that holds an earlier release, on official MicroPython in the emulator."""

import json

import pytest

from mainsmeter_tools.emulators import server
from mainsmeter_tools.emulators.pico import Pico
from mainsmeter_tools.emulators.radio import PicoW
from mainsmeter_tools.emulators.server import served
from mainsmeter_tools.packing import build
from support import old_release
from support.commands import command, refused
from support.data import ROOT, shared
from support.emulated import MAINS, ask, mpremote

BIG_LOAD = MAINS | {"currents": [{"pin": 27, "cal": 6060}], "watchdog": True}
KEPT = {"mainsmeter.json": json.dumps(BIG_LOAD).encode(), "boot.py": old_release.BOOT_PY}
ALSO_COMPILED = ("mainsmeter/__init__.mpy", "/_meter.mpy", "/sums.mpy")  # as if by an older deploy
MARCH_1 = 1_772_323_200
LISTING = """
import os
def walk(folder):
    for name, kind, *_ in os.ilistdir(folder):
        yield folder + '/' + name
        if kind == 0x4000: yield from walk(folder + '/' + name)
"""


def assert_kept(pico):
    for name, content in KEPT.items():
        assert ask(pico, f"open({name!r}).read()") == content.decode()


@pytest.mark.slowest
def test_deploy_over_the_running_old_meter(image, small_library, capsys):
    """Files that the old release never sees are there already, since copying is slow."""
    compiled, source = old_release.library()
    files = {name: code for name, code in small_library.items() if "/_meter/" not in name}
    files = {n: code for n, code in files.items() if n.rpartition("/")[0] + ".mpy" not in compiled}
    files |= compiled | KEPT | {"main.py": build.main_py(), "lib/mainsmeter/_view/a.py": b""}
    for name in ("__init__", "_meter", "_watchdog"):  # as if from mip
        files[f"lib/mainsmeter/{name}.py"] = source[f"lib/mainsmeter/{name}.py"]
    pico = Pico(image("1.27"), files, server.converter())
    pico.expect(b">>> ")
    before_wh = ask(pico, "meter.read() and meter.energy()['total']['net_wh']")
    pico.send(b"\x02")
    with served(pico) as board:
        said = refused(capsys, "status", "--port", board.port)
        assert "runs mainsmeter 0.1.0" in said and "deploy again" in said
        result = command(capsys, "deploy", "--port", board.port)
        assert (result.code, result.err) == (0, "Deployed for pico.\n")
        result = command(capsys, "status", "--port", board.port)
        assert result.code == 0 and "MicroPython 1.27.0 on Raspberry Pi Pico" in result.out
    pico.send(b"\r\x01")
    pico.exec(f"last = meter.read()\nmeter.stop()\n{LISTING}")
    since_wh = ask(pico, "last.watts * (last.start_us / 1e6 + 0.06) / 3600")  # at the most
    assert 1 < before_wh < ask(pico, "meter.energy()['total']['net_wh']") - since_wh
    assert_kept(pico)
    on_board = set(ask(pico, "list(walk('lib'))"))
    assert {name for name in on_board if "." in name} == set(small_library)
    assert "lib/mainsmeter/_view" not in on_board


@pytest.mark.slowest
def test_deploy_over_the_release_with_a_core_keeps_totals_and_history(image, monkeypatch, capsys):
    unused = ("_outputs/*", "_samplers/converters/*")  # since copying is slow
    monkeypatch.setattr(build, "_HOST_ONLY", build._HOST_ONLY + unused)
    old, new = old_release.deployed(old_release.WITH_CORE), build.library("pico")
    assert "lib/mainsmeter/_core.mpy" in old
    stored = shared(f"released/{old_release.WITH_CORE}/format1")
    kept = {
        f.relative_to(stored).as_posix(): f.read_bytes() for f in stored.rglob("*") if f.is_file()
    }
    pico = Pico(image("1.27"), old | kept, server.converter())
    pico.expect(b">>> ")
    days = f"list(meter.history({MARCH_1}, {MARCH_1 + 3 * 86400}, 86400))"
    before_days = ask(pico, days)
    before_wh = ask(pico, "meter.read() and meter.energy()['total']['import_wh']")
    pico.send(b"\x02")
    with served(pico) as board:
        result = command(capsys, "deploy", "--port", board.port)
    assert (result.code, result.err) == (0, "Deployed for pico.\n")
    pico.send(b"\r\x01")
    assert ask(pico, days) == before_days
    assert [day["total"]["import_wh"] for day in before_days] == [24_000, 27_600, 14_400]
    pico.exec(f"meter.stop()\n{LISTING}")
    assert 12_415_443 <= before_wh <= ask(pico, "meter.energy()['total']['import_wh']") < 12_415_543
    assert {name for name in ask(pico, "list(walk('lib'))") if "." in name} == set(new)


@pytest.mark.slowest
def test_mip_on_a_pico_w_over_the_first_release(image, tmp_path):
    """mpremote installs a part, and the rest is laid into the flash as mpremote would leave it."""
    urls = json.loads(build.mip_listing())["urls"]
    last = ("mainsmeter/_meter.py", "mainsmeter/_meter/__init__.py", "mainsmeter/_watchdog.py")
    by_mip = [pair for pair in urls if pair[0] in last]
    (tmp_path / "package.json").write_text(json.dumps({"urls": by_mip}))
    (tmp_path / "device").symlink_to(ROOT / "device")
    compiled, source = old_release.library()
    files = source | {"mainsmeter.json": KEPT["mainsmeter.json"]}
    files |= {name: code for name, code in compiled.items() if name.endswith(ALSO_COMPILED)}
    files |= {f"lib/{n}": (ROOT / path).read_bytes() for n, path in urls if n not in last}
    pico = PicoW(image("pico_w"), files, server.converter())
    with served(pico) as board:
        mpremote(board.port, "mip", "install", "./package.json", cwd=tmp_path)
    pico.exec(f"with open('boot.py', 'wb') as file: file.write({old_release.BOOT_PY})")
    assert pico.exec(f"exec(open('boot.py').read())\nexec({build.main_py()})") == ""
    assert ask(pico, "meter.read().watts") == pytest.approx(230_000, 0.005)
    pico.exec("import gc, sys\nmeter.stop()\ngc.collect()")
    loaded = ask(pico, "[getattr(m, '__file__', '') for m in sys.modules.values()]")
    today = {f"/lib/{name}" for name in build.sources("pico")}
    assert {path for path in loaded if "mainsmeter" in path} <= today
    assert ask(pico, "meter.status()['problems']") == {}
    assert ask(pico, "gc.mem_free()") > 79_000
    assert_kept(pico)
