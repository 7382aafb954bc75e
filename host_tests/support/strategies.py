"""What the property tests draw from."""

from hypothesis import strategies as st

mains_hz = st.floats(45, 65)
angles = st.floats(-180, 180)
