"""What is not a root or a pole: noise, wild values, jumps, cuts and accumulations."""
