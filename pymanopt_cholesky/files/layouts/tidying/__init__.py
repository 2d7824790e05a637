"""Functions from a grid to a plainer one, which leave the first as it is."""
