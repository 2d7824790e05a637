"""From a problem to a solution: `dispatch` presolves it, and picks the solver."""
