"""Statements for all parameters: the search for a counterexample, and proofs."""
