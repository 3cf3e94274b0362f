"""Timed Up and Go, sit-to-stand and gait."""
