"""Formulas as text and as symengine expressions: parsing, calculus, compiling, writing."""
