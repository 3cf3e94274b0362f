"""Synthetic movement with known truth. It shares no code with the analyses."""
