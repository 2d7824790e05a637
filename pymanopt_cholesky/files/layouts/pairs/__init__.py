"""Lists of pairs: two names and a value in each row."""
