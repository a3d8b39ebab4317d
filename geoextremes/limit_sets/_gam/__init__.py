"""The GAM limit set."""
