"""What a fit answers: probabilities, totals, companions and design lives."""
