"""Whether the heap grows over a simulated day."""

import tempfile

from mainsmeter_tools.emulators import unix_port

HOURS = (1, 6, 12, 18, 24)


def heaps() -> list[int]:
    """The bytes in use after each of `HOURS`."""
    with tempfile.TemporaryDirectory() as folder:
        script = f"from endurance import heap_by_hour\nheap_by_hour({HOURS[-1]})"
        printed = unix_port.run(script, cwd=folder).split()
    return [int(printed[hour - 1]) for hour in HOURS]
