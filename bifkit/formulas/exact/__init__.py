"""Exact algebra and ball arithmetic. Loading flint takes time, so few models come here."""
