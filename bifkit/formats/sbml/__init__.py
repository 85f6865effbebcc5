"""SBML models, read through libSBML."""
