"""The contract that every estimator and transformer keeps, written once."""
