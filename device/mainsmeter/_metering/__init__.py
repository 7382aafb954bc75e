"""From the kernel's sums to units: readings, averages, energy and events.

Floats are slow on a board, and each is garbage. So the rows of about a second's windows are added
up as integers, in a *batch*, whatever their flags. Only then, or when somebody asks for a reading,
do they become *integrals*: a current's volts squared, amps squared, watts and var, each multiplied
by the time, so that stretches add up. A *record* is the integrals of all currents for one stretch.
"""
