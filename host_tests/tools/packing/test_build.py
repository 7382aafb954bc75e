"""Compiling the library for each board."""

import ast
from importlib.util import resolve_name

import pytest

from mainsmeter_tools.errors import UserError
from mainsmeter_tools.packing import build


@pytest.mark.parametrize(
    ("board", "arch"),
    [
        pytest.param("pico", 4, marks=pytest.mark.xdist_group("the Pico's library")),
        pytest.param("pico2", 7, marks=pytest.mark.slow),
        pytest.param("esp32", 10, marks=pytest.mark.slow),
        pytest.param("esp32c3", 11, marks=pytest.mark.slow),
    ],
)
def test_mpy_cross_compiles_for_each_architecture(board, arch):
    header = build.library(board)["lib/mainsmeter/_kernel/sums.mpy"][:3]
    assert header[:2] == b"M\x06" and header[2] >> 2 & 15 == arch


def test_old_mpy_cross_is_refused(monkeypatch):
    monkeypatch.setattr(build.metadata, "version", lambda _: "1.25.0.post2")
    with pytest.raises(UserError, match="upgrade mpy-cross"):
        build.library("esp32")


@pytest.mark.parametrize("board", ["pico", "esp32", "circuitpython_pico"])
def test_no_module_is_shipped_without_those_that_it_always_imports(board):
    shipped, missing = build.sources(board), []
    for name, path in shipped.items():
        package = name.rpartition("/")[0].replace("/", ".")
        for node in ast.parse(path.read_text("utf-8")).body if path.suffix == ".py" else ():
            if isinstance(node, ast.ImportFrom) and node.level:
                module = resolve_name("." * node.level + (node.module or ""), package)
                stem = module.replace(".", "/")
                files = [f"{stem}.py", *(f"{stem}/{each.name}.py" for each in node.names)]
                exist = [f for f in files if (build.PACKAGE.parent / f).exists()]
                missing += [(name, file) for file in exist if file not in shipped]
    assert missing == []


@pytest.mark.xdist_group("the Pico's library")
def test_the_page_reaches_boards_unchanged():
    name = "mainsmeter/_outputs/web/page.html"
    assert build.library("pico_w")["lib/" + name] == (build.PACKAGE.parent / name).read_bytes()
    assert name in build.mip_listing()
