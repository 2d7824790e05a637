"""Solvers on the manifold: the start, one descent, the search and constraints."""
