"""Taking out of the source what only CPython and type checkers need, before it is compiled.

For as long as the meter runs, each imported name costs a board a slot in its module's globals,
and each different name costs its letters and seven bytes more.
"""

import ast
import functools
from importlib.util import resolve_name

# The compiler knows these by their spelling, and never looks them up.
_KNOWN_TO_THE_COMPILER = {"const", "micropython", "ptr8", "ptr16", "ptr32", "uint"}


@functools.cache
def for_mpy_cross(source: str, path: str) -> str:
    """`path` is the source's place under the board's lib folder."""
    package = path.rpartition("/")[0].replace("/", ".")
    tree = _WithoutTypes().visit(ast.parse(source))
    looked_up = _LookedUp()
    looked_up.visit(tree)
    tree.body = [node for node in tree.body if _keep_needed(node, looked_up.names)]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level and "." in (node.module or ""):
            # The board has to keep the full name anyway.
            node.module, node.level = resolve_name(f"{'.' * node.level}{node.module}", package), 0
    return ast.unparse(tree) + "\n"


@functools.cache
def for_circuitpython(source: str) -> str:
    """CircuitPython refuses viper's decorator, and runs the same functions as bytecode."""
    lines = source.splitlines()
    for node in ast.walk(ast.parse(source)):
        for decorator in getattr(node, "decorator_list", ()):
            if _is_viper(decorator):
                lines[decorator.lineno - 1] = ""  # tracebacks keep their line numbers
    return "\n".join([*lines, ""])


def _is_viper(decorator: ast.expr) -> bool:
    return ast.unparse(decorator) == "micropython.viper"


class _WithoutTypes(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return (node.orelse or ast.Pass()) if ast.unparse(node.test) == "TYPE_CHECKING" else node


class _LookedUp(ast.NodeVisitor):
    """The names that running code reads. MicroPython does not evaluate annotations."""

    def __init__(self) -> None:
        self.names: set[str] = set()

    def visit_Name(self, node: ast.Name) -> None:
        self.names.add(node.id)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> None:
        inner = _LookedUp()
        for part in (*node.decorator_list, node.args, *node.body):
            inner.visit(part)
        viper = any(map(_is_viper, node.decorator_list))
        self.names |= inner.names - _KNOWN_TO_THE_COMPILER if viper else inner.names

    def visit_arg(self, node: ast.arg) -> None:
        pass

    def visit_Assign(self, node: ast.Assign | ast.AnnAssign) -> None:
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        value = node.value
        named = len(targets) == 1 and isinstance(targets[0], ast.Name)
        if named and isinstance(value, ast.Call) and ast.unparse(value.func) == "const":
            value = value.args[0]
        for part in (*targets, value):
            if part:
                self.visit(part)

    visit_AnnAssign = visit_Assign


def _keep_needed(node: ast.stmt, looked_up: set[str]) -> bool:
    """Drop the unused names from an import of the stand-ins. Returns False if none is left."""
    if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[-1] == "compat":
        node.names = [name for name in node.names if (name.asname or name.name) in looked_up]
        return bool(node.names)
    return True
