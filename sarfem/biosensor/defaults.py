"""Defaults of `solve` that the command line's help quotes."""

MAX_NODES = 1500
TOLERANCE = 0.1
PATHS = 100
SEED = 0
