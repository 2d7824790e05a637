"""Geometry alone: the product of spheres, and the Cholesky manifold within it."""
