"""Reading the claims of a model file, and what the checks of all kinds share."""
