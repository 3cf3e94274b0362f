"""FAT32, for the cpython runtime and for looking at a card from outside.

It reads and writes sectors in the order that MicroPython's VfsFat does, as that order decides what
a power cut leaves behind.
"""
