"""The programs in examples/ run."""

import re

from support.data import ROOT

EXAMPLE = ROOT / "examples" / "every_cycle.py"


def test_the_asyncio_example_sees_a_step_while_another_task_runs(meter):
    meter.start()
    meter.do(
        f"import asyncio\nsys.path.append({str(EXAMPLE.parent)!r})\nimport every_cycle\n"
        "async def mains():\n"
        " for block in range(4):\n"
        "  await asyncio.sleep(0.001)\n"
        "  rig.run(0.1)\n"
        "  if block == 1:\n"
        "   for k in range(1, len(rig.codes), 2): rig.codes[k] = 32768\n"
        " rig.meter.stop()\n"
        "async def both(): await asyncio.gather(every_cycle.print_steps(rig.meter), mains())\n"
        "asyncio.run(both())"
    )
    steps = [[int(n) for n in re.findall(rb"\d+", line)] for line in meter.printed]
    (cycle, before, between), (following, _, after) = steps  # it falls in the middle of a cycle
    assert (before, following, after) == (2300, cycle + 1, 0)
    assert 100 < between < 2200
