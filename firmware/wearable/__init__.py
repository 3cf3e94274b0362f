"""The firmware of a tremorlab ring or bracelet."""
