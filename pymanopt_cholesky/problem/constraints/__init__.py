"""Constraints on the entries: the interface, the empty set of them, and bounds."""
