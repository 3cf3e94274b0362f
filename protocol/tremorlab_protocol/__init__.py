"""The bytes that a wearable writes and speaks."""
