"""The only code that looks inside a pipeline or a search."""
