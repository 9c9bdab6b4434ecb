"""Text, notes, files, workers and type aliases, for every layer."""
