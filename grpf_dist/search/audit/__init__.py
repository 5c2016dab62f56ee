"""What the models leave unexplained, f's noise, and the names of the causes."""
