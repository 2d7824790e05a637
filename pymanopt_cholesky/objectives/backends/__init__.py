"""The libraries in which a cost may be written, one to a file."""
