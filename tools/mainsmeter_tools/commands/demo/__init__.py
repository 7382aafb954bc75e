"""`mainsmeter demo`: the real device code on a simulated house."""
