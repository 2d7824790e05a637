"""Problems without a rank limit, which are convex."""
