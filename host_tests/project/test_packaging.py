import json
import os
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import pytest

from mainsmeter_tools.packing import build
from support.data import ROOT


@pytest.mark.parametrize("name", build.listings())
def test_package_json_lists_the_source(name):
    assert (ROOT / name).read_text() == build.listings()[name], "run `make package.json`"


@pytest.mark.parametrize(("arm", "arch"), [(True, "armv6m"), (False, "rv32imc")])
def test_manifest_freezes_the_same_files(monkeypatch, arm, arch):
    monkeypatch.chdir(ROOT)  # as MicroPython's build does
    frozen = {}

    def module(name, base_path, opt):
        frozen[name] = (ROOT / base_path / name).resolve()

    options = SimpleNamespace(defaults=dict, arm=arm)
    exec((ROOT / "manifest.py").read_text(), {"module": module, "options": options})
    wanted = build.sources("pico2", arch=arch)
    assert frozen == {name: path for name, path in wanted.items() if ".py" in name}


@pytest.mark.slow
def test_wheel_works_outside_the_checkout(tmp_path):
    building = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(building, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = (
        "import json\nfrom mainsmeter_tools import cli\n"
        "from mainsmeter_tools.packing import build\n"
        "found = str(build.PACKAGE), build.main_py().decode(), [*build.sources('pico')]\n"
        "print(json.dumps(found))\n"
        "cli.main()"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output(
        [sys.executable, "-c", script, "demo"], cwd=tmp_path, env=environment, text=True
    )
    assert json.loads(printed.splitlines()[0]) == [
        str(tmp_path / "site/mainsmeter"), build.main_py().decode(), [*build.sources("pico")],
    ]  # fmt: skip
    assert "kettle" in printed and "dip" in printed
