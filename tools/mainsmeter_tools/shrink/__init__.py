"""Making the device's source cheaper to hold in RAM, before it is compiled.

A board keeps each different name for good, at about 17 bytes, and each global takes a slot in its
module. So types go, constants become numbers, and private names are shared. Files, functions,
classes and lines stay as they are, so that a traceback can be traced. A name about which a step
cannot be sure is left alone.
"""

from collections.abc import Iterable, Mapping

from . import constants, short_names, trim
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


def for_mpy_cross(texts: Mapping[str, str], scripts: Iterable[str] = ()) -> dict[str, str]:
    """From and to sources, by their paths under the board's lib folder.

    `scripts` are the programs that may reach past the public names. What they name is kept.
    """
    package = Package(texts, scripts)
    for step in STEPS:
        step(package)
        package.apply_edits()
    return {source.path: source.text for source in package.sources}
