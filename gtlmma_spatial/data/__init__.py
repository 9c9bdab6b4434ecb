"""Checked, immutable data: regions, panels, their periods, and estimates with their file."""
