"""The binding kernel, its compression in time, and simulation."""
