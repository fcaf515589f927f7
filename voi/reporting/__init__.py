"""From results to plots, pages and exported tables."""
