"""`mainsmeter history`: the energy that a board has kept, by this computer's hours and days."""
