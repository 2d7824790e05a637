"""Solvers without a rank limit: `plain` for product norms, `splitting` for the rest."""
