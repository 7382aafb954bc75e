"""Shrinking the source must not change what it does, nor where a traceback points."""

import ast
import os
import re
import subprocess
from textwrap import dedent

import pytest

from mainsmeter_tools.emulators import unix_port
from mainsmeter_tools.packing import build, shrink

METER = """
from array import array
from mainsmeter._service import SAVE_S, check_config, fed

config = {"voltages": [{"pin": 0}], "currents": [{"pin": 1, "voltage_lag_deg": 120}]}
for more, bits in (({}, 12), ({"offset_filter": "lowpass"}, 12), ({}, 24)):
    service, sampler = fed(check_config(config | more, None, False), 500_000_000, bits)
    codes = [(abs(k // 2 % 40 - 20) * 90 + 1000) << bits - 12 for k in range(4800)]
    sampler.feed(array("i" if sampler.wide else "H", codes), 2400)
    print(service.meter.average(), service.meter.energy(), service.meter.status(), SAVE_S)
"""

# Each is modules `_a` and `_b`, where a careless step would change `answer` in silence.
TRAPS = {
    "own function and another's import": (
        "from math import floor\ndef half(x): return floor(x / 2)",
        "from ._a import half\ndef floor(x): return 7\nanswer = half(5), floor(5)",
    ),
    "constant hidden by an argument": (
        "SIZE = const(4)\nONE = const(1)",
        "from ._a import ONE, SIZE\ndef f(SIZE): return SIZE\nanswer = f(9), SIZE",
    ),
    "constant that is assigned again": (
        "SIZE = const(4)",
        "from ._a import SIZE\nSIZE += 1\nanswer = SIZE",
    ),
    "constant that is assigned from outside": (
        "SIZE = const(4)",
        "from . import _a\n_a.SIZE = 5\nfrom ._a import SIZE\nanswer = SIZE",
    ),
    "constant that is looked for": (
        "SIZE = const(4)",
        "from . import _a\nanswer = getattr(_a, 'SIZE', 0)",
    ),
    "constant that comes with a star": (
        "SIZE = const(4)",
        "SIZE = 1\nfrom ._a import *\nanswer = SIZE",
    ),
    "negative constant": (
        "LOW = const(-2)\nONE = const(1)",
        "from ._a import ONE, LOW\nanswer = LOW**2",
    ),
    "constant beside its private twin": (
        "SIZE = const(4)\n_SIZE = [5]\nboth = SIZE, _SIZE",
        "from ._a import both as answer",
    ),
    "constant that viper holds as an object": (
        "BIG = const(1 << 29)",
        "from ._a import BIG\n@micropython.viper\ndef f(): return BIG * BIG * BIG\nanswer = f()",
    ),
    "module that is imported only for a constant": (
        "SIZE = const(4)\nprint('run')",
        "from ._a import SIZE\nanswer = SIZE",
    ),
    "argument that is passed in a dict": (
        "def f(first=1, **rest): return first",
        "from ._a import f\nanswer = f(**{'first': 2})",
    ),
    "argument named like an inner class's attribute": (
        "def f(size):\n class C:\n  size = 2\n return C.size, size",
        "from ._a import f\nanswer = f(1)",
    ),
    "argument named like an inner function's global": (
        "size = 3\ndef f(size):\n def g():\n  global size\n  size = 4\n g()\n return size",
        "from . import _a\nanswer = _a.f(1), _a.size",
    ),
    "argument beside a numbered name": (
        "_0 = 5\ndef f(size): return size, _0",
        "from ._a import f\nanswer = f(1)",
    ),
    "argument in an f-string": (
        "size = 0\ndef f(size): return f'é{size}'",
        "from ._a import f\nanswer = f(1)",
    ),
    "fields of a base": (
        "class A:\n def set(self): self._one = 1\n def get(self): return self._one",
        "from ._a import A\nclass B(A):\n def put(self): self._two = 2\n"
        "b = B(); b.set(); b.put(); answer = b.get()",
    ),
    "fields of a base under another name": (
        "class A:\n def set(self): self._one = 1\n def get(self): return self._one",
        "from ._a import A as Base\nclass B(Base):\n def put(self): self._two = 2\n"
        "b = B(); b.set(); b.put(); answer = b.get()",
    ),
    "fields of a borrowed method": (
        "class A:\n def put(self): self._two = 2",
        "from ._a import A\nclass B:\n def get(self):\n  self._one = 1\n  A.put(self)\n"
        "  return self._one\nanswer = B().get()",
    ),
    "field that a function sets": (
        "def put(self): self._one = 2",
        "from ._a import put\nclass B:\n def get(self):\n  self._one = 1\n  put(self)\n"
        "  return self._one\nanswer = B().get()",
    ),
    "field whose name is made up": (
        "class A:\n def __init__(self): self._one = 1",
        "from ._a import A\nanswer = [getattr(A(), '_%s' % k, 0) for k in ['on' + 'e']]",
    ),
    "field that is listed": (
        "class A:\n def __init__(self): self._one = 1",
        "from ._a import A\nanswer = A().__dict__",
    ),
    "field with a default in its class": (
        "class A:\n _one = 1\n def get(self): return self._one",
        "from ._a import A\nanswer = A().get()",
    ),
    "argument beside eval": (
        "size = 3\ndef f(size): return eval('si' + 'ze'), size",
        "from ._a import f\nanswer = f(1)",
    ),
    "global that another module sets": (
        "_level = 1\ndef get(): return _level",
        "from . import _a\n_a._level = 2\nanswer = _a.get()",
    ),
    "field that another module stores": (
        "class A:\n def __init__(self): self.one = 1\nclass B:\n def get(self): return self.two",
        "from ._a import A\na = A(); a.two = 2; answer = a.one, a.two",
    ),
    "method named like a built-in type's": (
        "class A:\n def append(self): return 1",
        "from ._a import A\nanswer = []; answer.append(A().append())",
    ),
    "function named like another module's variable": (
        "def depth(): return 1\ndef width(): return 2",
        "from . import _a\nfrom ._a import width as wide\ndef f():\n depth = 5\n"
        " return depth, _a.depth(), wide()\nanswer = f()",
    ),
    "method that its class's body names": (
        "class A:\n def one(self): return 1\n two = one\ndef three(): return 3",
        "from ._a import A, three\nanswer = A().two(), three()",
    ),
    "global that is listed": (
        "_level = 1\nnames = sorted(globals())",
        "from ._a import names as answer",
    ),
}


def run(sources, program, folder):
    """On real MicroPython, whose compiler has its own ways with constants."""
    for name, text in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")
    environment = os.environ | {"MICROPYPATH": f".frozen:{folder}"}
    command = [*unix_port.command(), "-X", "heapsize=4M", "-c", program]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def package(a, b=""):
    return {"pack/__init__.py": "", "pack/_a.py": dedent(a), "pack/_b.py": dedent(b)}


def shrunk(a, b="", scripts=()):
    made = shrink.for_mpy_cross(package(a, b), scripts)
    return made["pack/_a.py"], made["pack/_b.py"]


@pytest.fixture(scope="module")
def device():
    paths = build.sources("pico", replay=True)
    sources = {name: path.read_text("utf-8") for name, path in paths.items() if name[-3:] == ".py"}
    return sources, build._shrunk(tuple(sources.items()))


@pytest.mark.parametrize("trap", TRAPS)
def test_program_does_the_same(trap, tmp_path):
    sources, program = package(*TRAPS[trap]), "from pack._b import answer; print(answer)"
    before = run(sources, program, tmp_path / "before")
    assert (
        run(shrink.for_mpy_cross(sources, [program], "names"), program, tmp_path / "after")
        == before
    )


@pytest.mark.slow
def test_meter_gives_the_same_figures(device, tmp_path):
    lean = build._shrunk(tuple(device[0].items()), build._INDEX)
    printed = [run(each, METER, tmp_path / str(k)) for k, each in enumerate([*device, lean])]
    assert len(set(printed)) == 1 and "50.00 Hz" in printed[0]


@pytest.mark.slow
def test_fault_in_a_numbered_function_is_told_by_its_name(device, tmp_path):
    lean = build._shrunk(tuple(device[0].items()), build._INDEX)
    program = f"""import micropython; micropython.opt_level(3)  # as it is compiled, with no lines
{METER}
service._pipeline.kernel.accept = None
sampler.feed(array("i", codes), 99)
print(service.meter.status()["problems"]["fault"])"""
    told = run(lean, program, tmp_path)
    assert "def _keep" not in lean["mainsmeter/_metering/pipeline.py"]
    assert told.endswith(" at _metering/pipeline.py, in _keep\n")


@pytest.mark.slow
def test_every_function_class_and_return_keeps_its_name_and_line(device):
    def landmarks(sources):
        return {
            (path, node.lineno, getattr(node, "name", ""))
            for path, text in sources.items()
            for top in ast.parse(text).body
            if not isinstance(top, ast.If)  # some are only for type checkers
            for node in ast.walk(top)
            if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Return | ast.Raise)
        }

    assert landmarks(device[1]) == landmarks(device[0])


@pytest.mark.slow
def test_nothing_in_the_device_code_stops_the_numbering(device):
    before, after = ("".join(each.values()) for each in device)
    assert "self._0" not in before and after.count("self._0") > 50


def test_constants_become_numbers_and_leave_the_globals():
    a, b = shrunk(
        "LOW = const(1)\nHIGH = const(LOW + 1)\ndef f(): return HIGH\n",
        "from ._a import (\n    HIGH,\n    f,\n)\nanswer = f() + HIGH\n",
    )
    assert a == "_LOW = const(1)\n_HIGH = const(_LOW + 1)\ndef f(): return _HIGH\n"
    assert b == "from ._a import f\n\n\n\nanswer = f() + (2)\n"


def test_private_data_is_numbered_but_no_function_or_class():
    a, _ = shrunk("""
        _TABLE = [3]
        class _Box:
            def _put(self, thing: int, where=0):
                self._thing = thing + _TABLE[where]
        _Box()._put(1, where=0)
    """)
    assert "class _Box:\n    def _put(self, _0: int, where=0):\n" in a
    assert "self._0 = _0 + _1[where]" in a and "TABLE" not in a


def test_what_a_script_or_a_program_may_name_stays():
    text = "SIZE = const(1)\nclass A:\n def put(self, thing):\n  self._thing = thing\n"
    script = "from pack._a import SIZE, A\nA().put(thing=1)\nprint(A()._thing)"
    assert shrunk(text, scripts=[script])[0] == text
    sources = {"pack/__init__.py": "from ._a import A", "pack/_a.py": text}
    assert "put(self, thing)" in shrink.for_mpy_cross(sources)["pack/_a.py"]


def test_assembly_is_left_alone():
    text = "STEP = const(4)\n@micropython.asm_thumb\ndef f(r0, r1):\n    add(r0, r1, STEP)\n"
    assert shrunk(text)[0] == text


def test_what_only_types_and_the_compiler_need_goes():
    a, _ = shrunk("""
        from ._runtime import TYPE_CHECKING, Any, const, micropython, ptr16, uint
        if TYPE_CHECKING:
            from typing import Iterator
        _A: Any = const(1)
        @micropython.viper
        def f(p: ptr16) -> uint:
            return uint(p[0])
        def g(a: Any) -> Any:
            b: Any = a
    """)
    assert "import" not in a and "const(1)" in a and ": ptr16" in a


def test_what_running_code_looks_up_stays():
    a, _ = shrunk("""
        from ._runtime import TYPE_CHECKING, Any, const, ptr16, uint
        from . import unused
        if TYPE_CHECKING:
            Base = int
        else:
            Base = Any
        def f(a=ptr16):
            return uint(a)
    """)
    assert a.startswith("\nfrom ._runtime import Any, ptr16, uint\n")
    assert "from . import unused\nif False:\n    pass\nelse:\n    Base = Any\n" in a


def test_shared_names_are_numbered_but_none_that_a_program_or_a_script_has():
    a = "class Box:\n def fill(self): self.depth = 1\n def peek(self): pass\nmake = Box"
    sources = package(a, "from ._a import make\nmake().fill()")
    made = shrink.for_mpy_cross(sources, ["box.peek()"], "names")
    assert not re.search("Box|fill|depth|make", made["pack/_a.py"] + made["pack/_b.py"])
    assert "def peek" in made["pack/_a.py"] and re.search(r"^\d fill$", made["names"], re.M)
    sources["pack/__init__.py"] = "from ._a import Box"
    assert (
        "def fill(self): self.depth" in shrink.for_mpy_cross(sources, index="names")["pack/_a.py"]
    )


@pytest.mark.slow
def test_no_attribute_that_the_firmware_has_is_numbered(device, image):
    """It keeps its names as texts, of which one may be the end of another."""
    blocks = image("pico_w").read_bytes()
    firmware = b"".join(blocks[at + 32 : at + 288] for at in range(0, len(blocks), 512))

    def attributes(sources):
        trees = (ast.parse(text) for name, text in sources.items() if name.endswith(".py"))
        return {getattr(node, "attr", "_") for tree in trees for node in ast.walk(tree)}

    lean = build._shrunk(tuple(device[0].items()), build._INDEX)
    numbered = {name for name in attributes(device[1]) - attributes(lean) if name[0] != "_"}
    theirs = [name for name in numbered if name.encode() + b"\0" in firmware]
    assert len(numbered) > 100 and not theirs, "add them to shrink's FIRMWARE"
