"""Array operations, eigensolvers and Krylov methods. Knows of no cost."""
