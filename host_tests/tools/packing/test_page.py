"""The board's page.html is built from device/page."""

import subprocess
import sys

from support.data import ROOT


def test_committed_page_is_what_its_source_builds():
    # In a process of its own, since the minifier brings Go's threads and signal handlers.
    script = (
        "import sys, mainsmeter_tools.packing.page as page; sys.stdout.buffer.write(page.built())"
    )
    committed = (ROOT / "device/mainsmeter/_outputs/web/page.html").read_bytes()
    assert subprocess.check_output([sys.executable, "-c", script]) == committed, "run `make page`"
