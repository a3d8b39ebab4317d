"""Speed, memory and accuracy. Run each module as ``python -m benchmarks.NAME``."""
