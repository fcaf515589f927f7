"""Stage 1: a file of any kind, as named sheets or objects."""
