"""Constraints on the entries: the interface, bounds, ties and linear limits."""
