"""The one search by time stepping, for diagrams, portraits and claims alike."""
