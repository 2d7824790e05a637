"""Constraints on the entries: the interface, the empty set, bounds and ties."""
