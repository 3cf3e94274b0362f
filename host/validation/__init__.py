"""Accuracy on public recordings and on synthetic movement. See figures.py."""
