"""Stage 4: a PSA from tables whose roles are given."""
