"""From a fit and an exposure to a position, its band and the risk that is left."""
