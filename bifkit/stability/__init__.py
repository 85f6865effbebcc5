"""The stability of equilibria under delays, fractional orders and diffusion."""
