"""Upgrading a board that holds release 0.1.0, on official MicroPython in the emulator."""

import json

import pytest

from mainsmeter_tools import build
from mainsmeter_tools.emulator import server
from mainsmeter_tools.emulator.pico import Pico
from support import old_release
from support.commands import command, refused
from support.data import ROOT
from support.emulated import MAINS, ask, mpremote, served

BIG_LOAD = MAINS | {"currents": [{"pin": 27, "cal": 6060}], "watchdog": True}
KEPT = {"mainsmeter.json": json.dumps(BIG_LOAD).encode(), "boot.py": old_release.BOOT_PY}
NOW_FOLDERS = ("/_meter.py", "/_outputs/mqtt.py")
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


def test_mip_over_old_compiled_files_and_old_source(image, tmp_path):
    """mpremote installs a part, and the rest is laid into the flash as mpremote would leave it."""
    urls = json.loads(build.mip_listing())["urls"]
    by_mip = [pair for pair in urls if pair[0].endswith(("/_meter/__init__.py", "/_watchdog.py"))]
    (tmp_path / "package.json").write_text(json.dumps({"urls": by_mip}))
    (tmp_path / "device").symlink_to(ROOT / "device")
    compiled, source = old_release.library()
    files = compiled | {"mainsmeter.json": KEPT["mainsmeter.json"]}
    files |= {name: source[name] for name in source if name.endswith(NOW_FOLDERS)}
    files |= {f"lib/{n}": (ROOT / path).read_bytes() for n, path in urls if [n, path] not in by_mip}
    pico = Pico(image("1.27"), files, server.converter())
    with served(pico) as board:
        mpremote(board.port, "mip", "install", "./package.json", cwd=tmp_path)
    pico.exec(f"with open('boot.py', 'wb') as file: file.write({old_release.BOOT_PY})")
    pico.exec(f"exec(open('boot.py').read())\nexec({build.main_py()})")
    assert ask(pico, "meter.read().watts") == pytest.approx(230_000, 0.005)
    pico.exec("import gc, sys\nmeter.stop()\ngc.collect()")
    loaded = ask(pico, "[getattr(m, '__file__', '') for m in sys.modules.values()]")
    assert {path for path in loaded if "mainsmeter" in path} <= {f"/lib/{n}" for n, _ in urls}
    assert ask(pico, "meter.status()['problems']") == {}
    assert ask(pico, "gc.mem_free()") > 80_000
    assert_kept(pico)
