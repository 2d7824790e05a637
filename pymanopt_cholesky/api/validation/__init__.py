"""From a user's arguments to a checked problem, with errors that name the cause."""
