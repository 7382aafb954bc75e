import time

import pytest


@pytest.fixture(autouse=True)
def _berlin():
    """A rule, not a name, so that no zone files are needed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()
