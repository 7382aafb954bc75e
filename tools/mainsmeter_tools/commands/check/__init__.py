"""`mainsmeter check`: what a config means, with no board."""
