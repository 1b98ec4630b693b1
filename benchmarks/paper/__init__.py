"""Figures 2 to 4 of Li, Sutter and Kuhn (2021), run with `python -m benchmarks.paper`."""
