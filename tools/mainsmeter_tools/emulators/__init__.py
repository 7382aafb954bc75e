"""Real MicroPython with no board: official firmware on emulated chips, and the unix port."""
