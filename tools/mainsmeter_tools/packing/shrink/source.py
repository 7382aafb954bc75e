"""Source files that are edited in place, line for line, and what may be seen of their names."""

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from importlib.util import resolve_name
from itertools import accumulate
from typing import Any, TypeVar

Placed = ast.stmt | ast.expr | ast.arg | ast.alias
Named = ast.Name | ast.arg | ast.Attribute | ast.FunctionDef | ast.ClassDef
Node = TypeVar("Node", bound=ast.AST)

_SPELLED_IN: dict[type, str] = {ast.Name: "id", ast.Attribute: "attr", ast.arg: "arg"}
_ANNOTATED = (ast.arg, ast.AnnAssign, ast.FunctionDef, ast.AsyncFunctionDef)
_DECLARING = {
    ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.ExceptHandler, ast.alias, ast.Global,
    ast.Nonlocal,
}  # fmt: skip
# With these, code can reach a name without spelling it.
_SEES_GLOBALS = {"globals", "locals", "exec", "eval"}
_SEES_EVERYTHING = {"vars", "dir", "__dict__", "__globals__"}
_BY_NAME = {"getattr", "setattr", "hasattr", "delattr"}
_DOORS = ("_service", "_watchdog")  # private, but for the tools and for users' boot.py


class Source:
    """One file. Its `nodes` are what runs: MicroPython skips annotations and docstrings."""

    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.module = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        inner = self.module.split(".")[1:]
        self.public = all(part[0] != "_" or part in _DOORS for part in inner)
        self._read(text)

    def _read(self, text: str) -> None:
        self.text, self.tree = text, ast.parse(text)
        self.nodes = list(map(_blank_what_never_runs, walk(self.tree)))
        self._by_kind: dict[type, list[Any]] = defaultdict(list)
        for node in self.nodes:
            self._by_kind[type(node)].append(node)
        self._starts = [0, *accumulate(map(len, text.encode().splitlines(keepends=True)))]
        self._edits: list[tuple[int, int, str]] = []

    def every(self, kind: type[Node]) -> list[Node]:
        return self._by_kind[kind]

    def replace(self, node: Placed, text: str, last: Placed | None = None) -> None:
        """Put one line of `text` in place of a node, or of the statements from it to `last`."""
        self._edits.append((self._start(node), self._end(last or node), text))

    def rename(self, node: Named, name: str) -> None:
        if isinstance(node, ast.Attribute):
            start, end = self._end(node) - len(node.attr.encode()), self._end(node)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            text = self.text.encode()
            start = text.index(node.name.encode(), text.index(b" ", self._start(node)))
            end = start + len(node.name.encode())
        else:
            start = self._start(node)
            end = start + len(spelling(node).encode())
        self._edits.append((start, end, name))

    def rewrite_import(self, node: ast.ImportFrom, names: list[ast.alias]) -> None:
        """Have it import only these names."""
        if names != node.names:
            statement = ast.ImportFrom(node.module, names, node.level) if names else ast.Pass()
            self.replace(node, ast.unparse(statement))

    def apply_edits(self) -> None:
        if self._edits:
            text = self.text.encode()
            for start, end, new in sorted(self._edits, reverse=True):
                blank_lines = b"\n" * text.count(b"\n", start, end)
                text = text[:start] + new.encode() + blank_lines + text[end:]
            self._read(text.decode())

    def _start(self, node: Placed) -> int:
        return self._starts[node.lineno - 1] + node.col_offset

    def _end(self, node: Placed) -> int:
        return self._starts[(node.end_lineno or 0) - 1] + (node.end_col_offset or 0)

    def imports(self) -> Iterator[tuple[ast.ImportFrom, str]]:
        """Each `from` statement, with the full name of its module."""
        package = self.path.rpartition("/")[0].replace("/", ".")
        for node in self.every(ast.ImportFrom):
            yield node, resolve_name("." * node.level + (node.module or ""), package)

    def uses(self, name: str) -> list[ast.Name]:
        return [node for node in self.every(ast.Name) if node.id == name]

    def bindings(self) -> Counter[str]:
        """How often each name is given a meaning, in any scope."""
        names = Counter(declared(self.nodes))
        names.update(node.arg for node in self.every(ast.arg))
        names.update(node.id for node in self.every(ast.Name) if not _is_read(node))
        return names


class Package:
    def __init__(self, texts: Mapping[str, str], scripts: Iterable[str]) -> None:
        self.sources = [Source(path, text) for path, text in texts.items()]
        self.scripts = [Source("script.py", text) for text in scripts]

    def apply_edits(self) -> None:
        for source in self.sources:
            source.apply_edits()

    def nodes(self) -> list[ast.AST]:
        return [node for source in self.sources + self.scripts for node in source.nodes]

    def every(self, kind: type[Node]) -> list[Node]:
        return [node for source in self.sources + self.scripts for node in source.every(kind)]

    def words(self, whole: bool = False) -> set[str]:
        """The names that may be looked up by their text, or that stand where no edit can go.

        With `whole`, only a text that is one name counts, and not the words of a sentence.
        """
        # Names in assembly are not Python's, and those in f-strings have no place.
        assembly = [node for node in self.every(ast.FunctionDef) if decorated(node, "asm_")]
        found = {spelling(n) for top in [*assembly, *self.every(ast.JoinedStr)] for n in walk(top)}
        for node in self.every(ast.Constant):
            if isinstance(node.value, str):
                found.update([node.value] if whole else re.findall(r"\w+", node.value))
        return found

    def attributes(self) -> set[str]:
        return {node.attr for node in self.every(ast.Attribute)}

    def imported(self) -> set[tuple[str, str]]:
        """Each module and name that a `from` statement asks for."""
        found = (each for source in self.sources + self.scripts for each in source.imports())
        return {(module, alias.name) for node, module in found for alias in node.names}

    def reflects(self) -> bool:
        """Whether any code lists an object's names, or makes up a private one."""
        return any(map(_reflects, self.sources))

    def closed(self) -> list[Source]:
        """The modules whose globals are reached only by code that spells them out."""
        imported = self.imported()
        return [
            source
            for source in ([] if self.reflects() else self.sources)
            if (source.module, "*") not in imported
            and not any(alias.name == "*" for alias in source.every(ast.alias))
            and not any(node.id in _SEES_GLOBALS for node in source.every(ast.Name))
        ]


def walk(top: ast.AST) -> Iterator[ast.AST]:
    """`ast.walk` without the nodes that say "load" or "store", and three times as fast."""
    found = [top]
    for node in found:
        yield node
        for field in node._fields:
            child = getattr(node, field, None)
            if isinstance(child, list):
                found += [each for each in child if isinstance(each, ast.AST)]
            elif isinstance(child, ast.AST) and field != "ctx":
                found.append(child)


def spelling(node: ast.AST) -> str:
    """The last word of a name, a dotted name or an argument. Any other node has none."""
    field = _SPELLED_IN.get(type(node))
    return getattr(node, field) if field else ""


def decorated(node: ast.AST, word: str) -> bool:
    return any(word in ast.unparse(each) for each in getattr(node, "decorator_list", ()))


def declared(nodes: Iterable[ast.AST]) -> Iterator[str]:
    """The names that statements bind by their own syntax, and the attributes of classes."""
    for node in (each for each in nodes if type(each) in _DECLARING):
        match node:
            case (
                ast.FunctionDef(name)
                | ast.AsyncFunctionDef(name)
                | ast.ExceptHandler(name=str(name))
            ):
                yield name
            case ast.alias(name, other):
                yield other or name.partition(".")[0]
            case ast.Global(names) | ast.Nonlocal(names):
                yield from names
            case ast.ClassDef(name, body=body):
                yield name
                inside = (n for s in body if not isinstance(s, ast.FunctionDef) for n in walk(s))
                yield from (n.id for n in inside if isinstance(n, ast.Name) and not _is_read(n))


def _blank_what_never_runs(node: ast.AST) -> ast.AST:
    if isinstance(node, _ANNOTATED):
        field = "annotation" if hasattr(node, "annotation") else "returns"
        setattr(node, field, getattr(node, field) and ast.Constant(None))
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        node.value = ast.Constant(None)
    return node


def _reflects(source: Source) -> bool:
    attributes = source.every(ast.Attribute)
    # `module.__dict__.clear()` learns no name.
    emptied = {node.value for node in attributes if node.attr == "clear"}
    names = {spelling(n) for n in [*source.every(ast.Name), *attributes] if n not in emptied}
    return bool(names & _SEES_EVERYTHING) or any(map(_makes_up_a_name, source.every(ast.Call)))


def _is_read(node: ast.AST) -> bool:
    return isinstance(getattr(node, "ctx", None), ast.Load)


def _makes_up_a_name(node: ast.AST) -> bool:
    match node:
        case ast.Call(ast.Name(function), [_, name, *_]) if function in _BY_NAME:
            parts = [n.value for n in walk(name) if isinstance(n, ast.Constant) and n is not name]
            return any(str(part).startswith("_") for part in parts)
    return False
