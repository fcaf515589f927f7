"""Methods that work from a study's design, and not only from its simulated summaries."""
