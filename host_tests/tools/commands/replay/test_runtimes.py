"""Replaying on another runtime."""

import pytest

from support.micropython import on_micropython


def test_failure_on_micropython_is_not_taken_for_success():
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        on_micropython("1 / 0")
