"""Markov chains: counting, long-run behaviour, structure, simulation and diagnostics."""
