"""Stage 5: a PSA from a layout. Nothing here guesses."""
