"""Taking out what only CPython and type checkers need."""

import ast
import functools

from .source import Package, Source, decorated, spelling, walk

# The compiler knows these by their spelling, and never looks them up.
_VIPER_CASTS = {"ptr8", "ptr16", "ptr32", "uint"}
_STAND_INS = "._runtime"  # the module that has them for CPython
_EMITTERS = ("micropython.viper", "micropython.native", "micropython.asm_thumb")


def drop_types(package: Package) -> None:
    for source in package.sources:
        _drop_checked_blocks(source, source.tree)
    package.apply_edits()
    for source in package.sources:
        if source.bindings()["TYPE_CHECKING"] == 1 and not source.module.endswith(_STAND_INS):
            for use in source.uses("TYPE_CHECKING"):
                source.replace(use, "False")
    package.apply_edits()
    passed_on = package.imported()
    for source in package.sources:
        needed = _looked_up(source) | {name for at, name in passed_on if at == source.module}
        for node, module in source.imports():
            if module.endswith(_STAND_INS) and "*" not in needed:
                names = [n for n in node.names if (n.asname or n.name) in needed | {"*"}]
                source.rewrite_import(node, names)


def _drop_checked_blocks(source: Source, node: ast.AST) -> None:
    children = [each for each in ast.iter_child_nodes(node) if not isinstance(each, ast.expr)]
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        source.replace(node.test, "False")  # for which the compiler makes no code
        first = node.body[0]
        if not getattr(first, "decorator_list", None):  # which come before the node's own place
            source.replace(first, "pass", node.body[-1])
        children = list(node.orelse)
    for child in children:
        _drop_checked_blocks(source, child)


def _looked_up(source: Source) -> set[str]:
    spelled: set[ast.AST] = set()
    for node in source.nodes:
        match node:
            case ast.Assign([ast.Name()], ast.Call(ast.Name("const") as name)):
                spelled.add(name)
            case ast.AnnAssign(ast.Name(), value=ast.Call(ast.Name("const") as name)):
                spelled.add(name)
            case ast.FunctionDef(decorator_list=[ast.Attribute(name) as emitter]):
                if ast.unparse(emitter) in _EMITTERS:
                    spelled.add(name)
                if decorated(node, "micropython.viper"):
                    calls = (each.func for each in walk(node) if isinstance(each, ast.Call))
                    spelled.update(each for each in calls if spelling(each) in _VIPER_CASTS)
    return {n.id for n in source.nodes if isinstance(n, ast.Name) and n not in spelled}


def spell_out_imports(package: Package) -> None:
    """`.._store.load` would be one more name, and the board has to keep the full one anyway."""
    for source in package.sources:
        for node, module in source.imports():
            if node.level and "." in (node.module or ""):
                source.replace(node, ast.unparse(ast.ImportFrom(module, node.names, 0)))


@functools.cache
def for_circuitpython(text: str) -> str:
    """CircuitPython refuses viper's decorator, and runs the same functions as bytecode."""
    lines = text.splitlines()
    for node in walk(ast.parse(text)):
        for decorator in getattr(node, "decorator_list", ()):
            if ast.unparse(decorator) == "micropython.viper":
                lines[decorator.lineno - 1] = ""
    return "\n".join([*lines, ""])
