"""The fit that a user specifies: the model, optimiser and intervals of `fitting`, with every choice pinned.

`specification` checks the choices, `sharing` ties the curves' constants together, `squares` finds the least squares,
and `estimates` says what they give.
"""
