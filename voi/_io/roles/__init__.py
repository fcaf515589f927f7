"""Stage 3: what each column is. Names propose, and values confirm."""
