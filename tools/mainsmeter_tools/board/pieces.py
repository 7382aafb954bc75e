"""Running a script beside a meter without holding it up.

No callback runs while the firmware compiles, and a page of source takes longer than a sampler's
ring lasts. So the board compiles one statement, or one method, at a time.
"""

import ast
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType


def in_pieces(script: ModuleType, last: str) -> str:
    """Code for the board: the script and then `last`, in a namespace that holds only `service`."""
    pieces = [*_split(ast.parse(Path(script.__file__ or "").read_text("utf-8"))), last]
    each = f"[exec(piece, names) for piece in {tuple(pieces)!r}]"
    return f"(lambda names: {each})({{'service': _service}})"


def _split(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    for node in tree.body:
        if not isinstance(node, ast.ClassDef):
            yield ast.unparse(node)
            continue
        methods = [part for part in node.body if isinstance(part, ast.FunctionDef)]
        node.body = [part for part in node.body if part not in methods] or [ast.Pass()]
        yield ast.unparse(node)
        for method in methods:
            yield f"{ast.unparse(method)}\n{node.name}.{method.name} = {method.name}"
