"""The functions that users call: from a model to a result."""
