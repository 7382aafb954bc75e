"""Sparing a board's heap."""

import sys


def unload(*names: str) -> None:
    """Give back the memory of modules, or whole packages, that run only at the start."""
    if sys.implementation.name != "cpython":
        for loaded in list(sys.modules):
            if loaded in names or loaded.rpartition(".")[0] in names:
                del sys.modules[loaded]
        for name in names:
            parent, _, leaf = name.rpartition(".")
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
