"""Starts, descents, the global search and the convex solvers."""
