"""Files in, a PSA out."""
