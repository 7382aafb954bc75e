"""A fake board with a kettle to calibrate against."""

from mainsmeter_tools.fake import sine

# The sensors' true constants are 250 and 50, and the clamp leads by 4 degrees.
ADAPTER = sine(236 / 250)


def kettle(amps=9, lag_deg=0):
    return sine(amps / 50, lag_deg=lag_deg - 4)


def flattened(signal, low_v, high_v):
    return lambda seconds: min(high_v, max(low_v, signal(seconds)))
