"""Scripts that the tools run under MicroPython. They are never installed on a board."""
