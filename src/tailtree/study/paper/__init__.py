"""The paper's Table 1, and the comparison of our results with the printed ones."""
