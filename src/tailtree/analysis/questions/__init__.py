"""The questions that a fit answers: probabilities, sums, conditional levels and design lives."""
