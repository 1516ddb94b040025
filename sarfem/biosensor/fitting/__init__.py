"""Discrete models held against the curves. To be read in this order:

- a model and its fit: `observations`, `model`, `signal`, `covariance`, `likelihood`, `optimiser`, `posterior`;
- the sizes of effects and disturbances: `sizes`, `discrepancy`;
- which model: `selection`, with its steps `starts`, `growth` and `search`, and their `moves` and `penalties`;
- how sure: `intervals`.
"""
