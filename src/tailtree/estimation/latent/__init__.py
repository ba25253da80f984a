"""Trees with hidden nodes, whose edges are fitted to all pairs."""
