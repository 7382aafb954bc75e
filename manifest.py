"""Freezes mainsmeter into firmware: `include()` this folder in a board's manifest.

For an RP2040, or an RP2350's Arm cores, `include(folder, arm=True)` adds the faster assembly.
"""

# ruff: noqa: F821
import json

options.defaults(arm=False)
sources = {}
for package in ("package.json", "package-surplus.json"):
    with open(package) as listing:
        sources.update(json.load(listing)["urls"])
for name, source in sources.items():
    # The web page stays in the filesystem, and the stubs for old modules are only for mip.
    is_module = name.endswith(".py") and source.endswith("/" + name)
    if is_module and (options.arm or not name.endswith("thumb.py")):
        module(name, base_path=source.removesuffix("/" + name), opt=3)
