"""The public functions that make a target."""
