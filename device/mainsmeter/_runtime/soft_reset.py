"""Running a function during a soft reset, while the heap is still whole.

Before MicroPython 1.27, DMA outlives a soft reset and writes into the new heap; and no release
stops the ADC. A soft reset calls finalisers, but gives none to a Python class. So a spare Timer,
whose memory is marked as having one, is overwritten with an instance of `_Finaliser`.
"""

import sys

import machine

from .compat import Any

_call: "list[Any]" = [None, None]


class _Finaliser:
    def __del__(self) -> None:
        if _call[0]:
            _call[0](_call[1])


def watch(function: Any, argument: Any) -> None:
    """Call `function(argument)` at the next soft reset. It must not allocate. None cancels."""
    _call[0], _call[1] = function, argument


# Only on releases whose layout of an instance is known: a type and a three-word map.
if sys.implementation.version < (1, 30):
    _spare, _model = machine.Timer(), _Finaliser()
    for _word in (12, 8, 4, 0):
        machine.mem32[id(_spare) + _word] = machine.mem32[id(_model) + _word]
