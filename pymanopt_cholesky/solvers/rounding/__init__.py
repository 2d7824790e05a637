"""A valid matrix with few decimals: the grid, and the search on it."""
