"""The proof of a periodic orbit and of its stability."""
