"""What runs beside f, and the processes that it runs in."""
