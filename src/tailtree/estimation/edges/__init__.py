"""The estimators of an edge, the choice of its family, and the joint covariance."""
