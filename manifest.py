"""Freezes mainsmeter into firmware: `include()` this folder in a board's manifest."""

import json

with open("package.json") as listing:
    for name, source in json.load(listing)["urls"]:
        if name.endswith(".py"):  # the web page stays in the filesystem
            module(name, base_path=source.removesuffix("/" + name), opt=3)  # noqa: F821
