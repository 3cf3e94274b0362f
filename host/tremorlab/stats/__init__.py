"""Group tests, reliability and curves."""
