"""Structure learning: the maximum spanning tree, with its ties and with gaps in the data."""
