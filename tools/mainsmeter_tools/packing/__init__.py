"""Choosing, shrinking and compiling the device's files."""
