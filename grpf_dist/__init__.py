"""Find all zeros and poles of a complex function in a region, by phase analysis."""
