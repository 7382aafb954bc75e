"""Light a LED on GPIO16 when the freezer has not run for two hours. The prompt stays free.

Make this main.py, and give the freezer's clamp the name "freezer" in the config.
"""

from machine import Pin

import mainsmeter

RUNNING_W = 30
LONGEST_REST_S = 2 * 3600

led = Pin(16, Pin.OUT, value=0)
rest_ms = 0  # whole, since a board's floats would stop growing


def check(average) -> None:  # noqa: ANN001 - the class of a reading has no public name
    global rest_ms
    freezer = average["freezer"]
    running = "watts" not in freezer.unknown and freezer.watts > RUNNING_W
    rest_ms = 0 if running else rest_ms + round(1000 * average.duration_s)
    led.value(rest_ms > 1000 * LONGEST_REST_S)


meter = mainsmeter.start()
meter.on_average(check)
