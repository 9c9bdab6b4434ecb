"""Checked, immutable data: regions, panels, and estimates with their file."""
