"""Files in, a PSA out: formats give grids of cells, grids give blocks of draws, and blocks give readings."""
