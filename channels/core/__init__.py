"""What every layer uses, and is no physics: strategies, validation, errors and compilation."""
