"""What lets one source run on MicroPython, CircuitPython and CPython."""
