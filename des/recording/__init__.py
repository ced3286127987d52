"""From the stations' books to tidy tables."""
