"""Stand-ins for names that only MicroPython's compiler, or only a type checker, knows."""

TYPE_CHECKING = False

if TYPE_CHECKING:
    from array import array
    from typing import Any as Any
    from typing import TypeAlias

    import micropython as micropython
    from micropython import const as const

    ptr8: TypeAlias = Any
    ptr16: TypeAlias = array[int]
    ptr32: TypeAlias = array[int]
    uint: Any
else:
    Any = object

    def const(value: object) -> object:
        return value

    ptr8 = ptr16 = ptr32 = uint = const

    class micropython:
        viper = const
