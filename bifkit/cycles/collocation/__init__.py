"""An orbit as a piecewise polynomial: its mesh, its linear algebra and its multipliers."""
