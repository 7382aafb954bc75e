"""Joining the modules that every meter loads into one, before they are compiled.

A board holds its code in RAM, where each module costs some hundreds of bytes, and so do the
names by which modules import each other. This lets the source keep its small files.

A joined module is replaced by a stand-in that imports its names from the core, so every import
still works. The package's own imports go straight to the core, and never load a stand-in.
"""

import ast
from collections.abc import Iterator
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from typing import Any

from . import short_names

CORE = "mainsmeter._core"
# These, and all that they import at their top.
_ALWAYS_LOADED = ("_meter.meter", "_samplers.base", "_samplers.live")
_HOT_BUILTINS = ("abs", "id", "len", "max", "min", "next", "object", "round", "zip")


def join(sources: dict[str, str]) -> dict[str, str]:
    """From and to trimmed sources, by their paths under the board's lib folder."""
    trees = {path: ast.parse(text) for path, text in sources.items()}
    short_names.shorten_arguments(trees)
    short_names.shorten_fields(trees)
    modules = {_module_name(path): tree for path, tree in trees.items()}
    for path, tree in trees.items():
        _make_imports_absolute(tree, path.rpartition("/")[0].replace("/", "."))
    joined = _always_loaded(modules)
    constants = {name: _constants(modules[name]) for name in joined}
    core = ast.Module([], [])
    for name, tree in modules.items():
        _Linker(constants, constants.get(name)).link(tree)
    for name in joined:
        names = _defined(modules[name])
        if clashes := names & _defined(core):
            raise ValueError(f"{name}: another module of the core defines {clashes}; rename one")
        core.body += modules[name].body
        modules[name].body = _stand_in(names, constants[name])
    core.body = _aliases(core) + core.body
    trees[CORE.replace(".", "/") + ".py"] = core
    variables = {path: _defined(t) - set(map(_constant_name, t.body)) for path, t in trees.items()}
    short_names.shorten_globals(trees, variables)
    return {path: _unparse(tree) for path, tree in trees.items()}


def _unparse(tree: ast.Module) -> str:
    """Python would write `a, b = (x, y)`. With those brackets, MicroPython allocates a tuple."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_] as values)):
                node.value = ast.Name(", ".join(map(ast.unparse, values)))
    return ast.unparse(ast.fix_missing_locations(tree)) + "\n"


def _module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _make_imports_absolute(tree: ast.Module, package: str) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level:
            node.module = resolve_name("." * node.level + (node.module or ""), package)
            node.level = 0


def _always_loaded(modules: dict[str, ast.Module]) -> list[str]:
    """The modules to join, each after those that it imports."""
    needs: dict[str, list[str]] = {}
    waiting = [name for root in _ALWAYS_LOADED if (name := f"mainsmeter.{root}") in modules]
    while waiting:
        name = waiting.pop()
        if name not in needs:
            needs[name] = list(_imported(modules[name], modules))
            waiting += needs[name]
    return list(TopologicalSorter(needs).static_order())


def _imported(tree: ast.Module, modules: dict[str, ast.Module]) -> Iterator[str]:
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                name = f"{node.module}.{alias.name}"
                if (name := name if name in modules else node.module or "") in modules:
                    yield name


def _constant_name(node: ast.stmt) -> str | None:
    match node:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
            return name
    return None


def _constants(tree: ast.Module) -> dict[str, int]:
    found: dict[str, Any] = {}
    for node in tree.body:
        if _constant_name(node):
            exec(ast.unparse(node), {"const": int}, found)
    return found


def _defined(tree: ast.Module) -> set[str]:
    """The globals that a module makes, apart from those that it imports."""
    names = set()
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names |= _stored(node)
    return names


def _stored(tree: ast.AST) -> set[str]:
    nodes = list(ast.walk(tree))
    stores = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return stores | {node.arg for node in nodes if isinstance(node, ast.arg)}


def _aliases(core: ast.Module) -> list[ast.stmt]:
    """To find a builtin, the firmware first searches all of a module's globals in vain."""
    read = {node.id for node in ast.walk(core) if isinstance(node, ast.Name)}
    return ast.parse("\n".join(f"{name} = {name}" for name in _HOT_BUILTINS if name in read)).body


def _stand_in(names: set[str], constants: dict[str, int]) -> list[ast.stmt]:
    lines = [f"from {CORE} import {name}" for name in sorted(names) if name[0] != "_"]
    lines += [f"{name} = {value}" for name, value in constants.items() if name[0] != "_"]
    return ast.parse("\n".join(lines)).body


class _Linker(ast.NodeTransformer):
    """Points one module's imports at the core, and writes the core's constants out as numbers.

    `own` holds the module's constants if it is itself joined, and is otherwise None.
    """

    def __init__(self, constants: dict[str, dict[str, int]], own: dict[str, int] | None) -> None:
        self._constants = constants
        self._inside = own is not None
        self._numbers = dict(own or {})
        self._modules: dict[str, str] = {}  # joined ones, by the names they were imported as
        self._read: set[str] = set()
        self._locals: set[str] = set()

    def link(self, tree: ast.Module) -> None:
        self._read = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        self._locals = _stored(tree) - _defined(tree)
        if self._inside:
            tree.body = [node for node in tree.body if not _constant_name(node)]
        self.visit(tree)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        lines = [self._import(node.module or "", alias) for alias in node.names]
        return ast.parse("\n".join(lines)).body

    def _import(self, module: str, alias: ast.alias) -> str:
        name, local = alias.name, alias.asname or alias.name
        if self._inside and f"{module}.{name}" in self._constants:
            self._modules[local] = f"{module}.{name}"
            return "pass"
        if module not in self._constants:
            return f"from {module} import {ast.unparse(alias)}"
        if name in self._constants[module]:
            self._numbers[local] = value = self._constants[module][name]
            return "pass" if local in self._read else f"{local} = {value}"  # it is passed on
        if not self._inside:
            return f"from {CORE} import {ast.unparse(alias)}"
        return "pass" if local == name else f"{local} = {name}"

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(self._numbers[node.id]) if node.id in self._numbers else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        module = self._modules.get(ast.unparse(node.value))
        if not module:
            return self.generic_visit(node)
        if node.attr in self._constants[module]:
            return ast.Constant(self._constants[module][node.attr])
        if node.attr in self._locals:
            raise ValueError(f"{ast.unparse(node)}: a local has that name too; rename one")
        return ast.Name(node.attr, node.ctx)
