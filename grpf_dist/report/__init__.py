"""Results as text, HTML and files. The result classes call this package, never the reverse."""
