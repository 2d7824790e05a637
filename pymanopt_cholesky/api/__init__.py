"""The front door: check input once, pick a solver, attach labels, build results."""
