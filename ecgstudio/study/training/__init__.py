"""Training sets, retraining, and the comparison of a candidate with the current model."""
