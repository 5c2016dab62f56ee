"""Results as JSON, CSV and MATLAB files."""
