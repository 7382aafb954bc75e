"""Numbering the names that nothing outside a function, a class or a module can see.

A board keeps each different name for good, at about 17 bytes, in a pool that doubles when it is
full. Functions with no underscore keep their names, so tracebacks still say roughly where they are.
"""

import ast
from collections import Counter
from collections.abc import Iterator

# Programs and tools may call these by the names of their arguments.
_CALLED_FROM_OUTSIDE = ("_service", "_watchdog", "filters", "emonlib", "__init__", "_meter/meter")
_MOST_ARGUMENTS = 12  # a module's numbers begin after those, which would hide them


def shorten_arguments(trees: dict[str, ast.Module]) -> None:
    """Those that are only ever passed by position."""
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    kept = {"self"} | {node.arg for node in nodes if isinstance(node, ast.keyword)}
    for path, tree in trees.items():
        if path.removeprefix("mainsmeter/").removesuffix(".py") in _CALLED_FROM_OUTSIDE:
            continue
        methods = [n for owner in tree.body if isinstance(owner, ast.ClassDef) for n in owner.body]
        for function in tree.body + methods:
            if isinstance(function, ast.FunctionDef):
                _rename_arguments(function, kept)


def _rename_arguments(function: ast.FunctionDef, kept: set[str | None]) -> None:
    arguments = [argument for argument in function.args.args if argument.arg not in kept]
    names = {argument.arg: f"_{k}" for k, argument in enumerate(arguments[:_MOST_ARGUMENTS])}
    for node in arguments + [inner for part in function.body for inner in ast.walk(part)]:
        if isinstance(node, ast.arg):
            node.arg = names.get(node.arg, node.arg)
        elif isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
        elif isinstance(node, ast.Nonlocal):
            node.names = [names.get(name, name) for name in node.names]


def shorten_fields(trees: dict[str, ast.Module]) -> None:
    """Those private fields and methods that are only ever reached through `self`.

    A method that is overridden keeps its name, since a tool's subclass may override it too.
    """
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    defined = Counter(node.name for node in nodes if isinstance(node, ast.FunctionDef))
    kept = {name for node in nodes for name in _pinned(node)}
    kept |= {name for name, times in defined.items() if times > 1 or name.endswith("__")}
    for family in _families([node for node in nodes if isinstance(node, ast.ClassDef)]):
        numbers: dict[str, str] = {}
        for node in (inner for member in family for inner in ast.walk(member)):
            if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr not in kept:
                node.attr = numbers.setdefault(node.attr, f"_{len(numbers)}")
        for method in (inner for member in family for inner in member.body):
            if isinstance(method, ast.FunctionDef):
                method.name = numbers.get(method.name, method.name)


def shorten_globals(trees: dict[str, ast.Module], defined: dict[str, set[str]]) -> None:
    """Of the names that each module has `defined`, the private ones that no other uses."""
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    kept = {name for node in nodes for name in _pinned(node)}
    kept |= {node.name for node in nodes if isinstance(node, ast.alias)}
    kept |= {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    for path, tree in trees.items():
        private = sorted(n for n in defined[path] - kept if n[0] == "_" and not n.endswith("__"))
        numbers = {name: f"_{k}" for k, name in enumerate(private, _MOST_ARGUMENTS)}
        for node in tree.body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                node.name = numbers.get(node.name, node.name)
        for name in (node for node in ast.walk(tree) if isinstance(node, ast.Name)):
            name.id = numbers.get(name.id, name.id)


def _pinned(node: ast.AST) -> Iterator[str]:
    """The names to which this node refers in some other way than as `self.name`."""
    match node:
        case ast.Attribute(value, name) if ast.unparse(value) != "self" or name.endswith("__"):
            yield name
        case ast.Constant(str(name)):
            yield name
        case ast.ClassDef(body=body):
            for statement in (each for each in body if not isinstance(each, ast.FunctionDef)):
                yield from (n.id for n in ast.walk(statement) if isinstance(n, ast.Name))


def _families(classes: list[ast.ClassDef]) -> list[list[ast.ClassDef]]:
    """Groups of classes whose fields may meet in one object, going by the names of their bases."""
    families: list[tuple[set[str], list[ast.ClassDef]]] = []
    for each in classes:
        names, members = {each.name, *(ast.unparse(b).split(".")[-1] for b in each.bases)}, [each]
        for family in [family for family in families if family[0] & names]:
            families.remove(family)
            names, members = names | family[0], family[1] + members
        families.append((names, members))
    return [members for _, members in families]
