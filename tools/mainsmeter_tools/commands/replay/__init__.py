"""`mainsmeter replay`: a recording through the device code."""
