"""What is asked: the target, the norm and the constraints."""
