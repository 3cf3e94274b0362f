"""Infant movement from a pressure mat and IMUs."""
