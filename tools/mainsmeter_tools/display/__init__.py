"""The terminal, tables and pictures. It shows what it is given, and fetches nothing."""
