"""Reading the claims of a model file, and deciding each kind of them."""
