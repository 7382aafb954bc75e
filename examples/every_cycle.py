"""Take every mains cycle in an asyncio task, and print each step in power as it happens.

On a board, make this main.py, or try it with `mpremote run examples/every_cycle.py`.
"""

import asyncio

import mainsmeter

STEP_W = 100


async def print_steps(meter: mainsmeter.Meter) -> None:
    before = None
    async for reading in meter.cycles():  # other tasks run while it waits
        watts = reading.watts  # of the total; reading["oven"].watts is one circuit's
        if before is not None and abs(watts - before) >= STEP_W:
            print(f"cycle {reading.cycle} went from {before:.0f} W to {watts:.0f} W")
        before = watts


if __name__ == "__main__":
    asyncio.run(print_steps(mainsmeter.start()))
