"""Talking to a wearable, and flashing one."""
