"""Tables with a row and a column for each thing, read as their rows stream by."""
