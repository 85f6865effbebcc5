"""Theorems about equilibria, proved in ball arithmetic. Floats only ever supply guesses."""
