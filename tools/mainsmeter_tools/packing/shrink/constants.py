"""Writing constants out as numbers, so that a board keeps neither their names nor their slots.

MicroPython does this by itself only for a `const` with an underscore, in its own module.
"""

import ast
import builtins
import contextlib

from .source import Package, Source, decorated, spelling, walk

_SMALL = range(-(1 << 30), 1 << 30)  # a larger number would be an object in each module


def write_in_imported(package: Package) -> None:
    """Where a module imports another's constant."""
    closed, imported = package.closed(), package.imported()
    reached = package.words() | package.attributes()  # and so perhaps assigned
    values = {
        (source.module, name): value
        for source in closed
        for name, value in _constants(source).items()
        if name not in reached
    }
    for source in closed:
        bindings = source.bindings()
        unsure = reached | _objects_in_viper(source) | set(dir(builtins))
        for node, module in source.imports():
            kept = []
            for alias in node.names:
                name, value = alias.asname or alias.name, values.get((module, alias.name))
                if value is None or bindings[name] > 1 or name in unsure:
                    kept.append(alias)
                    continue
                for use in source.uses(name):
                    source.replace(use, f"({value})")
                if source.public or (source.module, name) in imported:
                    kept.append(alias)
            source.rewrite_import(node, kept or node.names[:1])  # the module must still be run


def drop_definitions(package: Package) -> None:
    """Of the constants that only their own module names: an underscore has the compiler do it."""
    imported, reached = package.imported(), package.words() | package.attributes()
    for source in package.closed():
        taken = set(map(spelling, source.nodes)) | set(source.bindings())
        for name in [] if source.public else _constants(source):
            if name[0] == "_" or name in reached or (source.module, name) in imported:
                continue
            uses = source.uses(name)
            defined = next(use for use in uses if isinstance(use.ctx, ast.Store))
            # A use above the definition is not folded, and needs the global.
            if "_" + name not in taken and all(use.lineno >= defined.lineno for use in uses):
                for use in uses:
                    source.rename(use, "_" + name)


def _constants(source: Source) -> dict[str, int]:
    """The small whole numbers that a module defines with `const`, and under no other meaning."""
    found: dict[str, object] = {}
    for node in source.tree.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value])):
                with contextlib.suppress(NameError):
                    found[name] = eval(ast.unparse(value), {"__builtins__": {}}, found)
    bindings = source.bindings()
    return {
        name: value
        for name, value in found.items()
        if type(value) is int and value in _SMALL and bindings[name] == 1
    }


def _objects_in_viper(source: Source) -> set[str]:
    """To viper a global is an object, and a number a word that wraps. Only `int(X)` is the same."""
    vipers = [each for each in source.every(ast.FunctionDef) if decorated(each, "viper")]
    nodes = [node for function in vipers for node in walk(function)]
    cast = [n.args for n in nodes if isinstance(n, ast.Call) and spelling(n.func) == "int"]
    return {n.id for n in nodes if isinstance(n, ast.Name) and [n] not in cast}
