"""Path loss strategies."""
