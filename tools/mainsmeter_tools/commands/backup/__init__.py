"""`mainsmeter backup` and `restore`: a board's config, totals and history in one file."""
