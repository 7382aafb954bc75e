"""Numbering the names that modules share with each other, but with no program.

Two names get the same number if no module, and no family of classes, has both. So some hundreds of
names become a few dozen. It is done last, and only where the heap is short.
"""

import ast
import builtins
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from .short_names import classes_of, families, hides_a_base
from .source import Package, Source, declared, spelling, walk

# A name is changed on every object, so those stay that the firmware's objects may have too.
_BUILT_IN = {*dir(builtins)}.union(*map(dir, (str, bytearray, list, dict, set, int, OSError)))
FIRMWARE = frozenset(
    """
    NOT_FOUND REFUSED UNAVAILABLE back chain connection disconnect dump fields indices listen
    machines mask ping place post ptr16 ptr32 ptr8 put rate ready registers served stream subscribe
    uint verify_mode
    """.split()  # noqa: SIM905
)

Scope = Source | int  # a module, or the number of a family


def number_shared(package: Package) -> dict[str, dict[str, str]]:
    """Returns the functions of each module that it has numbered, by their numbers."""
    if hides_a_base(package):
        return {}
    scopes, kept = _scopes(package), _kept(package)
    taken: dict[Scope, set[str]] = defaultdict(set)
    for name in scopes:
        for scope in scopes[name]:
            taken[scope].add(name)
    numbers = {}
    for name in sorted(set(scopes) - kept, key=lambda name: (-len(scopes[name]), name)):
        near = set[str]().union(*(taken[scope] for scope in scopes[name]))
        numbers[name] = next(f"_f{k}" for k in count() if f"_f{k}" not in near)
        for scope in scopes[name]:
            taken[scope].add(numbers[name])
    return {source.path: _rename(source, numbers) for source in package.sources}


def _scopes(package: Package) -> dict[str, set[Scope]]:
    """Where each name has a meaning. A method's module counts too, for the sake of tracebacks."""
    scopes: dict[str, set[Scope]] = defaultdict(set)
    kin = families(classes_of(package))
    for number, family in enumerate(kin):
        for name in (name for member in family for name in _members(member)):
            scopes[name].add(number)
    for source in package.sources:
        for name in {*declared(source.nodes), *_bare(source)}:
            scopes[name].add(source)
    for node in package.nodes():
        if name := _stored(node, into_self=False):  # which may be any object
            scopes[name].update(range(len(kin)), package.sources)
    return scopes


def _members(owner: ast.ClassDef) -> Iterator[str]:
    yield from set(declared([owner])) - {owner.name}
    for node in walk(owner):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif name := _stored(node, into_self=True):
            yield name


def _stored(node: ast.AST, into_self: bool) -> str:
    match node:
        case ast.Attribute(owner, name, ast.Store()):
            return name if (ast.unparse(owner) == "self") == into_self else ""
    return ""


def _bare(source: Source) -> set[str]:
    """The names that a module gives a meaning outside its functions, or by an import."""
    found = set(declared(n for n in source.nodes if isinstance(n, ast.alias | ast.Global)))
    waiting: list[tuple[ast.AST, bool]] = [(source.tree, False)]
    while waiting:
        node, in_class = waiting.pop()
        if isinstance(node, ast.FunctionDef):
            found.update([] if in_class else [node.name])
            continue
        found.update(declared([node]))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            found.add(node.id)
        in_class = in_class or isinstance(node, ast.ClassDef)
        waiting += [(child, in_class) for child in ast.iter_child_nodes(node)]
    return found


def _kept(package: Package) -> set[str]:
    nodes = package.nodes()
    kept = package.words(whole=True) | _BUILT_IN | FIRMWARE | set(_in_doubt(package))
    kept |= {node.arg or "" for node in package.every(ast.keyword)}
    kept |= {name for name in map(spelling, nodes) if name.lstrip("_f").isdigit()}
    kept |= {name for name in declared(nodes) if name.startswith("__")}
    modules = {source.module for source in package.sources}
    kept |= {part for module in modules for part in module.split(".")}
    offered: set[str] = set()
    closed = [source for source in package.closed() if not source.public]
    for source in package.scripts + [each for each in package.sources if each not in closed]:
        offered |= {node.name for node in source.every(ast.alias)}
        kept |= {*map(spelling, source.nodes), *declared(source.nodes), *offered}
    for owner in (each for each in classes_of(package) if each.name in offered):
        kept |= {name for name in _members(owner) if name[0] != "_"}
        kept |= {node.arg for node in walk(owner) if isinstance(node, ast.arg)}
    for source in package.sources:
        ours = {a for node, module in source.imports() if module in modules for a in node.names}
        foreign = [n for n in source.nodes if isinstance(n, ast.alias) and n not in ours]
        kept |= {*declared(foreign), *(alias.name for alias in foreign)}
    return kept


def _in_doubt(package: Package) -> Iterator[str]:
    """Names that the compiler knows, or that are bound where no edit can reach."""
    for node in package.nodes():
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
                yield name  # with an underscore, it would be no global
            case ast.AnnAssign(ast.Name(name), value=ast.Call(ast.Name("const"))):
                yield name
            case ast.Global() | ast.Nonlocal() | ast.ExceptHandler() | ast.AsyncFunctionDef():
                yield from declared([node])
            case ast.FunctionDef():
                yield from declared(n for n in walk(node) if isinstance(n, ast.ClassDef))
            case ast.ClassDef(bases=[ast.Name("Exception")]):  # its name may be shown
                yield node.name
            case ast.ClassDef(body=body):  # a bare name there may be that of a method
                used = (n for s in body if not isinstance(s, ast.FunctionDef) for n in walk(s))
                methods = {each.name for each in body if isinstance(each, ast.FunctionDef)}
                yield from methods & set(map(spelling, used))


def _rename(source: Source, numbers: dict[str, str]) -> dict[str, str]:
    bare = {name: numbers[name] for name in _bare(source) if name in numbers}
    methods = {m for c in source.nodes if isinstance(c, ast.ClassDef) for m in c.body}
    tops: list[ast.FunctionDef | ast.ClassDef] = [
        *source.every(ast.FunctionDef),
        *source.every(ast.ClassDef),
    ]
    functions: dict[str, str] = {}
    for node in source.nodes:
        if isinstance(node, ast.Name | ast.arg) and spelling(node) in bare:
            source.rename(node, bare[spelling(node)])
        elif isinstance(node, ast.Attribute) and node.attr in numbers:
            source.rename(node, numbers[node.attr])
        elif isinstance(node, ast.alias) and {node.name, node.asname} & set(numbers):
            other = node.asname and numbers.get(node.asname, node.asname)
            source.replace(node, ast.unparse(ast.alias(numbers.get(node.name, node.name), other)))
    for node in tops:
        if number := (numbers if node in methods else bare).get(node.name):
            source.rename(node, number)
            functions |= {number: node.name} if isinstance(node, ast.FunctionDef) else {}
    return functions
