"""Rows in time: their order, the span that each stands for, their gaps and their storms."""
