"""Making the device's source cheaper to hold in RAM, before it is compiled.

A board keeps each different name for good, at about 17 bytes, and each global takes a slot in its
module. So types go, constants become numbers, and private names are shared. Files and lines
stay as they are, so that a traceback can be traced. A name about which a step cannot be sure is
left alone.

Where the heap is short, so is every name that no program can reach. An index beside them, which
stays in flash, gives a function's name back when the meter describes a fault.
"""

import contextlib
import gc
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from . import constants, shared_names, short_names, trim
from .source import Package
from .trim import for_circuitpython

__all__ = ("for_circuitpython", "for_mpy_cross")

STEPS = (
    trim.drop_types,
    constants.write_in_imported,
    constants.drop_definitions,
    short_names.number_arguments,
    short_names.number_fields,
    short_names.number_globals,
    trim.spell_out_imports,
)


def for_mpy_cross(
    texts: Mapping[str, str], scripts: Iterable[str] = (), index: str | None = None
) -> dict[str, str]:
    """From and to sources, by their paths under the board's lib folder.

    `scripts` are the programs that may reach past the public names. What they name is kept.
    Given a path for their `index`, functions are numbered. It has each file's path, and then
    lines of "number name".
    """
    with _without_collections():
        package = Package(texts, scripts)
        for step in STEPS:
            step(package)
            package.apply_edits()
        made = {index: _number_functions(package)} if index else {}
    return made | {source.path: source.text for source in package.sources}


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Syntax trees have no cycles, but so many nodes that looking for some takes seconds."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _number_functions(package: Package) -> str:
    lines: dict[str, str] = defaultdict(str)
    for numbering in (short_names.number_functions, shared_names.number_shared):
        for path, names in numbering(package).items():
            for number, name in names.items():
                lines[path.partition("/")[2]] += f"{number.removeprefix('_f')} {name}\n"
        package.apply_edits()
    return "".join(f"{path}\n{text}" for path, text in lines.items())
