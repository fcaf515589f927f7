"""Stage 2: from cells to tables with a row for each draw."""
