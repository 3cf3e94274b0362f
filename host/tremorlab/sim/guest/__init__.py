"""What a board's MicroPython gives the firmware, over the calls of `sim.hardware`.

These files run inside the virtual device, on CPython and on MicroPython alike, where they are
imported by their bare names. Their steady paths allocate nothing.
"""
