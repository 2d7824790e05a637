"""From a solution to what the user reads: labels, the summary and the status."""
