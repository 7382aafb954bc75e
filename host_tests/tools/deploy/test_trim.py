"""What is taken out of the source before it is compiled."""

from textwrap import dedent

from mainsmeter_tools import trim


def trimmed(source):
    return trim.for_mpy_cross(dedent(source), "mainsmeter/_room/module.py")


def test_what_only_types_and_the_compiler_need_goes():
    result = trimmed("""
        from .._runtime.compat import TYPE_CHECKING, Any, const, micropython, ptr16, uint
        if TYPE_CHECKING:
            from typing import Iterator
        _A: Any = const(1)
        @micropython.viper
        def f(p: ptr16) -> uint:
            return uint(p[0])
        def g(a: Any) -> Any:
            b: Any = a
    """)
    assert "import" not in result and "const(1)" in result and "p: ptr16" in result


def test_what_running_code_looks_up_stays():
    result = trimmed("""
        from .._runtime.compat import TYPE_CHECKING, Any, const, ptr16, uint
        from . import unused
        if TYPE_CHECKING:
            Base = int
        else:
            Base = Any
        def f(a=ptr16):
            return uint(a)
    """)
    assert result.startswith("from mainsmeter._runtime.compat import Any, ptr16, uint\n")
    assert "from . import unused\nBase = Any\n" in result
