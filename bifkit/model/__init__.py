"""The model that users write, and the checks on what they give."""
