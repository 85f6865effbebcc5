"""Running PyDSTool in a process of its own, and comparing what it finds."""
