"""Which analyses make a report."""
