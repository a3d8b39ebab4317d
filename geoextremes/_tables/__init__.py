"""Columns, dates and containers: from what users bring to arrays, and back."""
