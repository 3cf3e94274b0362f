"""Tremor in the clinic and at home."""
