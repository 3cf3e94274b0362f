import micropython

# Before the slow imports, as a command that arrives meanwhile may hold the byte of Ctrl-C.
micropython.kbd_intr(-1)

from wearable.boot import run  # noqa: E402

run()
