"""Drop a load while the house draws over 20 A, and bring it back after a quiet minute.

Make this main.py. The relay's coil or input is on GPIO15; leave its mains side to an electrician.
This is no safety device, and takes the place of no fuse.
"""

import time

from machine import Pin

import mainsmeter

CIRCUIT = "house"
SHED_A = 20
RESTORE_A = 10  # lower than SHED_A by the load's own current, or it would come and go
QUIET_S = 60

relay = Pin(15, Pin.OUT, value=1)
meter = mainsmeter.start()
quiet_s = 0
try:
    while True:
        circuit = meter.average()[CIRCUIT]
        blind = "irms" in circuit.unknown  # a clamp that has failed is not a quiet house
        if blind or circuit.irms > SHED_A:
            relay.off()
        quiet_s = 0 if blind or circuit.irms > RESTORE_A else quiet_s + 1
        if quiet_s >= QUIET_S:
            relay.on()
        time.sleep(1)
finally:
    relay.off()
