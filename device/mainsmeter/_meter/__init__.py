"""The meter that users hold: its life cycle, its background turns and its longer calls."""
