"""The records that a search gives, and their text, files and plots."""
