"""From the user's arguments to results: the measures, comparison, study design and cost-effectiveness."""
