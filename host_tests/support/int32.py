"""Running viper functions on CPython so that any value outside 32 bits fails the test."""

import ast
import contextlib
import functools
import sys
from importlib import import_module

from mainsmeter_tools.packing import build


class Overflow(BaseException):
    """Not an Exception, from which the meter would recover."""


def _fits(value):
    if not -(1 << 31) <= value < 1 << 31:
        raise Overflow(value)
    return value


class _Checker(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("_fits", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        value = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], self.visit(ast.BinOp(value, node.op, node.value)))


def viper_functions(source):
    return [
        node
        for node in ast.parse(source).body
        if "micropython.viper" in map(ast.unparse, getattr(node, "decorator_list", ()))
    ]


@functools.cache
def _checked_code(module_name, path):
    """The code of each viper function in a module, by name."""
    codes = {}
    for node in viper_functions(path.read_text()):
        node.decorator_list = []
        tree = ast.fix_missing_locations(ast.Module([_Checker().visit(node)], []))
        made = dict(vars(import_module(module_name)))
        exec(compile(tree, path, "exec"), made)
        codes[node.name] = made[node.name].__code__
    return codes


@contextlib.contextmanager
def checked():
    """Swaps each function's code in place, so names that were already imported follow.

    Most samplers need a board, so one is checked only if a test has already imported it.
    """
    originals = {}
    for name, path in build.sources("esp32", replay=True).items():
        module_name = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        unused = "_samplers" in name and "feed" not in name and module_name not in sys.modules
        if unused or path.suffix != ".py":
            continue
        for function_name, code in _checked_code(module_name, path).items():
            module = import_module(module_name)
            module._fits = _fits
            function = getattr(module, function_name)
            originals[function], function.__code__ = function.__code__, code
    try:
        yield
    finally:
        for function, code in originals.items():
            function.__code__ = code
