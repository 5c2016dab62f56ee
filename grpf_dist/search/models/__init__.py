"""Models of f on a patch of samples. They only propose."""
