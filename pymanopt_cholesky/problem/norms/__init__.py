"""The ways to weigh a difference of matrices: equally, by variable, entry or metric."""
