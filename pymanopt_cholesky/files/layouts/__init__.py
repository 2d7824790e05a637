"""Finding a table and its labels in a grid of cells, whatever the format."""
