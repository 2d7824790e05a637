"""One descent, one augmented Lagrangian and one search, for any `Cost`."""
