"""Checking results and published values: proofs, claims, and a comparison with PyDSTool."""
