"""Entropy, dimension, recurrence and scaling of a series."""
