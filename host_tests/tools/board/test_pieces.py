"""Sending a script to a board a little at a time."""

import ast

import pytest

from mainsmeter_tools.board.pieces import in_pieces
from mainsmeter_tools.board.scripts import tap, watcher


@pytest.mark.parametrize(("script", "name"), [(tap, "send"), (watcher, "Watcher.lines")])
def test_script_runs_in_short_pieces_and_leaves_no_name_behind(script, name):
    code, names = in_pieces(script, f"service.append({name}.__name__)"), {"_service": []}
    exec(code, names)
    assert names["_service"] == [name.split(".")[-1]] and set(names) == {"_service", "__builtins__"}
    texts = [node.value for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Constant)]
    assert max(map(len, texts)) < 1200  # which a Pico compiles in about 30 ms
