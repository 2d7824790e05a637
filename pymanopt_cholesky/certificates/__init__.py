"""Lower bounds on the distance, and the verdict that they support."""
