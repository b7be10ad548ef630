"""Accuracy, speed and memory. `python -m likeness.benchmarks` runs them."""
