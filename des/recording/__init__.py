"""From a network's counters to tidy tables."""
