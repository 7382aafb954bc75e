"""Send a hot water tank's temperature to Home Assistant, from a TMP102 on GPIO8 and GPIO9.

Make this main.py. The config needs "wifi" and "mqtt".
"""

import time

from machine import I2C, Pin

import mainsmeter

ADDRESS = 0x48
EVERY_S = 5

i2c = I2C(0, sda=Pin(8), scl=Pin(9))
meter = mainsmeter.start()
while True:
    try:
        high, low = i2c.readfrom_mem(ADDRESS, 0, 2)
    except OSError:
        meter.publish("tank sensor failed", 1)  # or the last temperature would look like today's
    else:
        meter.publish("tank sensor failed", 0)
        meter.publish("tank", high - 256 * (high > 127) + low / 256, "°C")
    time.sleep(EVERY_S)
