"""Rings, on whose winding numbers every reported point rests."""
