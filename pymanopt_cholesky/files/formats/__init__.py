"""One reader for each file format. Each finds cells or an array for a layout."""
