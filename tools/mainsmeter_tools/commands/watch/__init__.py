"""`mainsmeter watch`: a feed of updates, and the views and the log that take them."""
