"""Annual maxima, with the generalized extreme value (GEV) law."""
