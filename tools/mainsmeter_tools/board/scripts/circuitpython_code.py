import mainsmeter

try:
    meter = mainsmeter.start()
except mainsmeter.MeterError as error:
    print("mainsmeter did not start:", error)
else:
    try:
        meter.watch()  # CircuitPython has no background: this is what keeps it measuring
    finally:
        meter.stop()
