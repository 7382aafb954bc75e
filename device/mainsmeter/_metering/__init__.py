"""From the kernel's sums to units: readings, averages, energy and events."""
