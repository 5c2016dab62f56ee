"""The default method: tiles, their audit, and the decision on each."""
