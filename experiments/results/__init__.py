"""Results: their tables, their statistics, and the folder that stores them."""
