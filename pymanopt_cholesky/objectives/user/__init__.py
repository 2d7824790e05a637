"""Costs that a user writes, whose curvature, scale and noise are measured."""
