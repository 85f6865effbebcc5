"""The proof that a diagram has every equilibrium, and every change of stability."""
