"""Stage 5: the ways to read a file, and the choice among them."""
