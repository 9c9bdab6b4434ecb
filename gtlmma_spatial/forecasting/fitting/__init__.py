"""Each region's own fits, at every origin of a run."""
