"""Reactions typed as text, in the Antimony language."""
