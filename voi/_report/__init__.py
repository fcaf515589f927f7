"""Which analyses make a report."""

MOST_THRESHOLDS = 4  # that fit side by side
