"""Where the units are, and which are neighbours."""
