"""What is solved and what comes back: target, norm, constraints and solution."""
