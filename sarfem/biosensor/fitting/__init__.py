"""Discrete models held against the curves. To be read in this order:

- a model and its fit: `observations`, `model`, `signal`, `covariance`, `likelihood`, `optimiser`, `posterior`;
- what no model explains: `noise_model`, `discrepancy`;
- which model: `selection`, with its steps `starts`, `growth` and `search`, and their `moves` and `penalties`;
- how sure: `intervals`.
"""
