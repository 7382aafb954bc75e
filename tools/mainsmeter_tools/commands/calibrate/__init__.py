"""`mainsmeter calibrate`: leading a user through `meter.calibrate`, circuit by circuit."""
