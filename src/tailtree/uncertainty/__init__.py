"""Confidence intervals for any function of a fit.

A margin gives limits for its probabilities or levels. A fit of the dependence gives a covariance or
resamples (`dependence`), which the delta method (`delta`) converts to limits. `propagation`
combines all these limits for any `Quantity`, by adding their effects in quadrature (`quadrature`)
on a stated scale (`scales`). A probability, a total and a conditional mean differ only in their
`Quantity`.
"""
