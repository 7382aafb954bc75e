"""Real recordings, which are too large and too variously licensed to live in the project."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip("no sample data; put it in ../shared, as docs/extending.md says")
    return path
