"""The firmware of a tremorlab ring or bracelet."""

VERSION = "0.1.0"
