"""Joining modules and numbering names must not change what the code does."""

import subprocess
import sys

import pytest

from mainsmeter_tools import build, bundle, trim

PROGRAM = """
import sys
from array import array
from mainsmeter._service import SAVE_S, check_config, fed
from mainsmeter._kernel.flags import GAP
from mainsmeter._metering.pipeline import Pipeline

config = {"voltages": [{"pin": 0}], "currents": [{"pin": 1, "voltage_lag_deg": 120}]}
for more, bits in (({}, 12), ({"offset_filter": "lowpass"}, 12), ({}, 24)):
    service, sampler = fed(check_config(config | more, None, False), 500_000_000, bits)
    codes = [(abs(k // 2 % 40 - 20) * 90 + 1000) << bits - 12 for k in range(4800)]
    sampler.feed(array("i" if sampler.wide else "H", codes), 2400)
    print(service.meter.average(), service.meter.energy(), service.meter.status(), SAVE_S, GAP)
print("mainsmeter._core" in sys.modules, "mainsmeter._kernel.lock" in sys.modules)
"""


def run(sources, folder):
    for name, text in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    # What only MicroPython's compiler knows, and trimming therefore leaves undefined.
    stand_ins = (
        "import builtins as b, types\n"
        "b.const = b.ptr16 = b.ptr32 = b.uint = lambda x: x\n"
        "b.micropython = types.SimpleNamespace(viper=b.const)\n"
    )
    command = [sys.executable, "-S", "-c", stand_ins + PROGRAM]
    return subprocess.check_output(command, cwd=folder, text=True).splitlines()


@pytest.mark.slow
def test_joined_package_gives_the_same_figures_and_loads_no_stand_in(tmp_path):
    sources = {
        name: trim.for_mpy_cross(path.read_text("utf-8"), name)
        for name, path in build.sources("pico", replay=True).items()
        if path.suffix == ".py"
    }

    def lazily_annotated(made):
        return {name: "from __future__ import annotations\n" + text for name, text in made.items()}

    *apart, loaded_apart = run(lazily_annotated(sources), tmp_path / "apart")
    *joined, loaded_joined = run(lazily_annotated(bundle.join(sources)), tmp_path / "joined")
    assert joined == apart and "50.00 Hz" in joined[0]
    assert (loaded_apart, loaded_joined) == ("False True", "True False")


def test_two_joined_modules_may_not_define_one_name():
    sources = {
        "mainsmeter/_meter/meter.py": "from .other import two\ndef one(): pass",
        "mainsmeter/_meter/other.py": "def one(): pass\ndef two(): pass",
    }
    with pytest.raises(ValueError, match="rename one"):
        bundle.join(sources)


def test_field_of_a_subclass_keeps_apart_from_those_of_its_base():
    base = "class Base:\n def __init__(self, first):\n  self._first = first\n"
    derived = (
        "class Derived(Base):\n def both(self, second, third=3):\n"
        "  self._second = second\n  return self._first, self._second, third\n"
        "answer = Derived(1).both(2, third=4)\n"
    )
    joined, names = bundle.join({"mainsmeter/_a.py": base, "mainsmeter/_b.py": derived}), {}
    text = joined["mainsmeter/_a.py"] + joined["mainsmeter/_b.py"]
    exec(text, names)
    assert names["answer"] == (1, 2, 4) and "first" not in text and "second" not in text


def test_private_functions_are_numbered_unless_something_else_may_name_them():
    source = (
        "_LIMIT = 3\ndef _double(x): return 2 * x\ndef _shared(): return _double(_LIMIT)\n"
        "class Base:\n def _hook(self): return 1\n def _helper(self): return self._hook()\n"
        " def run(self): return self._helper()\nclass Derived(Base):\n def _hook(self): return 2\n"
        "answer = _shared(), Derived().run()\n"
    )
    sources = {"mainsmeter/_a.py": source, "mainsmeter/_b.py": "from ._a import _shared"}
    text, names = bundle.join(sources)["mainsmeter/_a.py"], {}
    exec(text, names)
    words = ("LIMIT", "double", "helper", "shared", "hook")
    assert names["answer"] == (6, 2) and [w for w in words if w in text] == ["shared", "hook"]


def test_double_assignment_stays_in_the_form_that_allocates_no_tuple():
    source = "a, b = (1 if c else 2), (3, 4)\n"
    assert bundle.join({"mainsmeter/_a.py": source})["mainsmeter/_a.py"] == (
        "a, b = 1 if c else 2, (3, 4)\n"
    )
