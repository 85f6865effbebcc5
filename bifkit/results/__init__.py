"""The results that users hold. Only these reach upward, for `plot`, `save` and their kin."""
