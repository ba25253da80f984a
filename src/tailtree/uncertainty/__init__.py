"""Confidence intervals for any function of a fit.

A margin gives limits for its own probability or level. A fit of the dependence gives a covariance
or resamples (`dependence`), which the delta method (`delta`) turns into limits. `propagation` joins
all of those for any `Quantity`, by adding their effects in quadrature (`quadrature`) on a stated
scale (`scales`). A probability, a total and a conditional mean differ only in that quantity.
"""
