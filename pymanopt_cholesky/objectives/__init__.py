"""Costs of a factor, with their derivatives and preconditioners."""
