"""`mainsmeter scope`: raw samples from a running meter, and what they say of its wiring."""
