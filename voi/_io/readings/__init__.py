"""Stage 6: the ways to read a file, and the choice among them."""
