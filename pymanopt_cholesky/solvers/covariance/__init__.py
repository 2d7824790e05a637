"""Free variances: the nearest semidefinite matrix, with or without a rank limit."""
