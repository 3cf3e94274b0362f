"""Orientation and band powers in fixed point. `motion.Motion` is the way in.

The kernels keep their numbers in arrays of words and name each place with a `const`. MicroPython
folds only a module's own constants, so a module repeats the places that it borrows from another.

A signed number is stored with `_ZERO` added and lies within 2**29 of it, because the 64-bit unix
port reads every word as unsigned. Counts, times and lengths are stored as they are. No `int` ever
overflows, so the width of the machine's word changes no bit. Qn means that 2**n stands for 1.
"""
