"""Sparing a board's heap. Every MicroPython version needs both of these."""

import sys


def unload(*names: str) -> None:
    """Give back the memory of modules, or whole packages, that run only at the start."""
    if sys.implementation.name != "cpython":
        # Children first. Whatever still holds a package would otherwise hold them too.
        for loaded in sorted(sys.modules, reverse=True):
            for name in names:
                if (loaded + ".").startswith(name + "."):
                    del sys.modules[loaded]
                    parent, _, leaf = loaded.rpartition(".")
                    if hasattr(sys.modules.get(parent), leaf):
                        delattr(sys.modules[parent], leaf)


def pass_holes() -> None:
    """Fill the heap's first small holes with garbage, which the next collection frees again.

    The search for anything over 16 bytes starts at the first free block, however small, and only
    a 16-byte allocation moves that start on. Where few of those are made, every search crosses
    the whole of the loaded code: enough to double the meter's share of an RP2040.
    """
    if sys.implementation.name == "micropython":
        roomy = id((0,) * 30)
        tries = 200
        while tries and id(object()) < roomy:
            tries -= 1
