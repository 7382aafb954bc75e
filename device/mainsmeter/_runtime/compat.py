"""Stand-ins for names that only MicroPython's compiler, or only a type checker, knows.

Viper's faults cannot be wrapped in a function, so all viper code here keeps these habits:
- MicroPython 1.26 and 1.27 corrupt a bare index that is in a register, so it is written
  `x[n + 0]`. The first two arguments live in registers (three, if compiled on the board).
- Before 1.29, `b = -a` also changes `a` if it is in a register, so it is written `0 - a`.
- In every version, hot functions give those registers to their busiest values, and callers
  pass 0 for such scratch arguments.
- In every version, `a * b + total` is twice as fast as `total += a * b`, which uses the stack.
- In every version, a constant folds only in its own module, so viper code in another module
  has to define it again.
"""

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
