"""What is kept in flash, and when it is saved."""
