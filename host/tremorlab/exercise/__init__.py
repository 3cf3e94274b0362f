"""Repetitions of an exercise, and their quality."""
