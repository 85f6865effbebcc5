"""Which branches to follow, until a diagram is whole."""
