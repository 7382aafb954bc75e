"""Numbering private names, so that all functions, classes and modules share the same few."""

import ast
import builtins
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, count

from .source import Package, Source, declared, decorated, spelling, walk


def number_arguments(package: Package) -> None:
    """Those that are only ever passed by position, of functions that no program can call.

    MicroPython's `locals`, `eval` and `exec` cannot see a function's variables.
    """
    kept = {"self"} | package.words(whole=True)
    kept |= {node.arg or "" for node in package.every(ast.keyword)}
    offered = {
        alias.name
        for source in package.sources
        if source.public
        for node, _ in source.imports()
        for alias in node.names
    }
    for source in (each for each in package.sources if not each.public):
        for top in source.tree.body:
            for function in top.body if isinstance(top, ast.ClassDef) else [top]:
                if not isinstance(function, ast.FunctionDef):
                    continue
                private = function.name[0] == "_" and not function.name.endswith("__")
                if private or getattr(top, "name", "") not in offered:
                    _number_arguments(source, function, kept)


def _number_arguments(source: Source, function: ast.FunctionDef, kept: set[str]) -> None:
    body = [node for statement in function.body for node in walk(statement)]
    kept = kept | set(declared(body))
    arguments = [each for each in function.args.args if each.arg not in kept]
    numbers = _numbers([each.arg for each in arguments], _names([*body, *walk(function.args)]))
    for node in [*arguments, *body]:
        if isinstance(node, ast.arg | ast.Name) and spelling(node) in numbers:
            source.rename(node, numbers[spelling(node)])


def number_fields(package: Package) -> None:
    """Those private ones that only the methods of one family of classes reach, through `self`."""
    if package.reflects():
        return
    nodes = package.nodes()
    classes = classes_of(package)
    attributes = package.every(ast.Attribute)
    aliases = set(_aliases(nodes))
    own = [
        {use: classes[member] for member in family for use in _own_fields(member)}
        for family in families(classes)
        if _stands_alone(family, attributes, aliases)
    ]
    safe = {use for uses in own for use in uses}
    kept = package.words() | set(declared(nodes))
    kept |= {use.attr for use in attributes if use not in safe}
    taken = kept | {use.attr for use in attributes}
    for uses in own:
        numbers = _numbers(_private(use.attr for use in uses if use.attr not in kept), taken)
        for use, source in uses.items():
            if use.attr in numbers:
                source.rename(use, numbers[use.attr])


def families(classes: Iterable[ast.ClassDef]) -> list[list[ast.ClassDef]]:
    """Groups of classes whose fields may meet in one object, going by the names of their bases."""
    found: list[tuple[set[str], list[ast.ClassDef]]] = []
    for each in classes:
        names, members = {each.name, *map(spelling, each.bases)}, [each]
        for family in [family for family in found if family[0] & names]:
            found.remove(family)
            names, members = names | family[0], family[1] + members
        found.append((names, members))
    return [members for _, members in found]


def _stands_alone(family: list[ast.ClassDef], uses: list[ast.Attribute], aliases: set[str]) -> bool:
    """Whether it has no base under another name, and lends no method to a stranger."""
    names = {member.name for member in family}
    bases = {spelling(base) for member in family for base in member.bases}
    methods = {method.name for member in family for method in _methods(member)}
    inside = {node for member in family for node in walk(member)}
    lent = [use for use in uses if use.attr in methods and spelling(use.value) in names]
    return bases <= (names | set(dir(builtins))) - aliases and inside.issuperset(lent)


def _aliases(nodes: list[ast.AST]) -> Iterator[str]:
    """The names that may stand for a class of another name."""
    for node in nodes:
        match node:
            case ast.alias(asname=str(name)) | ast.Name(name, ast.Store()) | ast.arg(name):
                yield name


def _methods(owner: ast.ClassDef) -> Iterator[ast.FunctionDef]:
    for each in owner.body:
        match each:
            case ast.FunctionDef(args=ast.arguments(args=[ast.arg("self"), *_])):
                if not decorated(each, "staticmethod"):
                    yield each


def _own_fields(owner: ast.ClassDef) -> Iterator[ast.Attribute]:
    """Each `self.name` in the methods where `self` has no second meaning."""
    for method in _methods(owner):
        nodes = list(walk(method))
        selves = [n for n in nodes if isinstance(n, ast.arg | ast.Name) and spelling(n) == "self"]
        if sum(not isinstance(getattr(n, "ctx", None), ast.Load) for n in selves) == 1:
            yield from (n for n in nodes if isinstance(n, ast.Attribute) and n.value in selves)


def number_functions(package: Package) -> dict[str, dict[str, str]]:
    """The private ones that only their own module names. Returns each module's, by their numbers.

    A number means one function in its module, so that a traceback can be read again. Classes of
    one family may lie in several modules, and those share no number.
    """
    nodes, kept = package.nodes(), package.words()
    kept |= {spelling(node) for node in package.every(ast.arg)}
    kept |= {name for node in nodes if isinstance(node, ast.alias) for name in declared([node])}
    kept |= {name for _, name in package.imported()}
    kept |= {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    spelled = {
        source: set(map(spelling, source.nodes)) for source in package.sources + package.scripts
    }
    mentions = Counter(name for each in spelled for name in spelled[each] | set(_functions(each)))
    taken = set(mentions) | kept
    names: dict[str, dict[str, str]] = {}
    closed = package.closed()
    for group in _related(package):
        numbers = (f"_f{k}" for k in count() if f"_f{k}" not in taken)
        for source in (each for each in group if each in closed):
            own = [name for name in _private(_functions(source)) if mentions[name] == 1]
            new = dict(zip((name for name in own if name not in kept), numbers, strict=False))
            for node in source.nodes:
                if isinstance(node, ast.FunctionDef) and node.name in new:
                    source.rename(node, new[node.name])
                elif isinstance(node, ast.Name | ast.Attribute) and spelling(node) in new:
                    source.rename(node, new[spelling(node)])
            names[source.path] = {number: name for name, number in new.items()}
    return names


def _functions(source: Source) -> Iterator[str]:
    return (node.name for node in source.every(ast.FunctionDef))


def _related(package: Package) -> list[list[Source]]:
    """Groups of modules whose classes may meet in one object."""
    classes = classes_of(package)
    if hides_a_base(package):
        return [package.sources]
    groups = [[source] for source in package.sources]
    for family in families(classes):
        met = [group for group in groups if any(classes[member] in group for member in family)]
        groups = [group for group in groups if group not in met] + [list(chain(*met))]
    return groups


def hides_a_base(package: Package) -> bool:
    aliases = set(_aliases(package.nodes()))
    return any(spelling(base) in aliases for each in classes_of(package) for base in each.bases)


def classes_of(package: Package) -> dict[ast.ClassDef, Source]:
    return {node: source for source in package.sources for node in source.every(ast.ClassDef)}


def number_globals(package: Package) -> None:
    """The private data that no other module uses."""
    reached, imported = package.words() | package.attributes(), package.imported()
    for source in package.closed():
        kept = reached | set(declared(source.nodes))
        kept |= {name for module, name in imported if module == source.module}
        kept |= {node.arg for node in source.every(ast.arg)}
        numbers = _numbers(_private(set(_data(source)) - kept), _names(source.nodes))
        for node in source.nodes:
            if isinstance(node, ast.Name) and node.id in numbers:
                source.rename(node, numbers[node.id])


def _data(source: Source) -> Iterator[str]:
    for statement in source.tree.body:
        match statement:
            case ast.Assign(value=ast.Call(ast.Name("const"))):
                pass
            case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
                yield name


def _private(names: Iterable[str]) -> list[str]:
    return sorted({name for name in names if name[0] == "_" and not name.startswith("__")})


def _names(nodes: list[ast.AST]) -> set[str]:
    return {*(spelling(n) for n in nodes if isinstance(n, ast.arg | ast.Name)), *declared(nodes)}


def _numbers(names: list[str], taken: set[str]) -> dict[str, str]:
    return dict(zip(names, (f"_{k}" for k in count() if f"_{k}" not in taken), strict=False))
