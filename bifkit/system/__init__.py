"""A model in the scaled form that the numerics use, and what its structure implies."""
