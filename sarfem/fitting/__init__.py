"""Discrete models held against the curves: likelihood, optimiser, search and intervals."""
