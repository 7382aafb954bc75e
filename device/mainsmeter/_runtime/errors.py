class MeterError(Exception):
    """The meter cannot do what was asked. The text names the cause and the cure."""
