import pytest

from tremorlab.formats.log import read_log
from tremorlab.sim import why_unavailable


@pytest.fixture(params=["cpython", "micropython"])
def runtime(request):
    """The firmware's tests run on CPython, and on MicroPython's unix port where that is there."""
    if reason := why_unavailable(request.param):
        pytest.skip(reason)
    return request.param


@pytest.fixture
def read_card(tmp_path_factory):
    """Read all that is on a virtual device's card."""

    def read(device, **options):
        return read_log(device.save_logs(tmp_path_factory.mktemp("card")), **options)

    return read
