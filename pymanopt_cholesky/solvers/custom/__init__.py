"""The minimum of any cost within any limits, and its proof if it is convex."""
