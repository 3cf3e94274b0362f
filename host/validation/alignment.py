"""Several devices on one time.

Two virtual devices (`cpython` runtime) record for an hour. Their crystals are 100 ppm apart, their
sensors' clocks 1.3 % apart, and each message over their ports is up to 2 ms late. They are set
together as `configure` does, with 60 s to measure the drift. The figure is the worst difference
between the two logs' errors, against the moment at which the chip model made each sample. Left
alone, the two would be 360 ms apart. A real crystal also moves with temperature; this one does not.
"""

from collections.abc import Iterator

from figures import Figure
from validation._two_clocks import misalignments_ms

_TARGET_MS = 10


def figures() -> Iterator[Figure]:
    cases = ("Set at the start only", "Set again at the end, as `offload` does over a port")
    for what, worst_ms in zip(cases, misalignments_ms(3600, 60), strict=True):
        yield Figure(what, f"{worst_ms:.1f} ms", f"≤ {_TARGET_MS} ms", worst_ms <= _TARGET_MS)
