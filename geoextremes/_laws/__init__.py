"""Fitted distributions as plain objects on arrays, and the questions that follow from them."""
