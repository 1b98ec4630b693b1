"""Markov chains: counting, long-run behaviour, structure and simulation."""
