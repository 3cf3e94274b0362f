"""The card's SPI protocol without our driver, and our FAT32 against MicroPython's own."""

import zlib
from binascii import crc_hqx

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tremorlab.sim import Card, Setup, VirtualDevice
from tremorlab.sim.bench import Bench
from tremorlab.sim.chips.sd import crc7_byte
from tremorlab.sim.fat.file import File
from tremorlab.sim.fat.volume import Volume

BLOCK = bytes(range(256)) * 2
SECTOR = 70_000


class Host:
    def __init__(self, card=None):
        self.bench = Bench(None, Setup(), card)
        self.slot = self.bench.slot
        self.slot.select(True)

    def receive(self, count, after_us=0):
        self.bench.world.now_us += after_us
        return self.slot.exchange(b"\xff" * count)

    def command(self, index, argument=0, more=0):
        packet = bytes([0x40 | index]) + argument.to_bytes(4)
        self.slot.exchange(packet + bytes([crc7_byte(packet)]))
        return self.receive(2 + more)[1:]

    def start(self):
        for index, argument in ((0, 0), (59, 1), (55, 0), (41, 1 << 30), (55, 0)):
            assert self.command(index, argument) == b"\x01"
        self.receive(1, 50_000)
        assert self.command(41, 1 << 30) == b"\x00"
        return self

    def write(self, address, crc=None):
        assert self.command(24, address) == b"\x00"
        self.slot.exchange(b"\xfe" + BLOCK + (crc or crc_hqx(BLOCK, 0).to_bytes(2)))
        return self.receive(1)[0] & 0x1F


def test_the_command_crc_gives_the_standards_two_well_known_values():
    assert crc7_byte(bytes.fromhex("4000000000")) == 0x95
    assert crc7_byte(bytes.fromhex("48000001aa")) == 0x87


def test_a_card_says_nothing_before_its_reset_and_moves_no_data_while_idle():
    host = Host()

    assert host.command(8, 0x1AA) == b"\xff"
    assert host.command(0) == b"\x01"
    assert host.command(8, 0x1AA, 4) == b"\x01\x00\x00\x01\xaa"
    assert host.command(17) == b"\x05"


@pytest.mark.parametrize(("high_capacity", "address"), [(True, SECTOR), (False, SECTOR * 512)])
def test_a_block_is_written_while_busy_and_comes_back_with_its_crc(high_capacity, address):
    host = Host(Card(64, high_capacity=high_capacity)).start()

    assert host.write(address) == 0x05
    assert host.receive(1) + host.receive(1, 5000) == b"\x00\xff"
    assert host.command(17, address) == b"\x00"
    assert host.receive(1) == b"\xff"
    assert host.receive(515, 1000) == b"\xfe" + BLOCK + crc_hqx(BLOCK, 0).to_bytes(2)
    assert host.bench.card.read(SECTOR) == BLOCK


def test_a_spoiled_or_rejected_block_is_not_stored():
    host = Host().start()
    assert host.write(SECTOR, crc=b"no") == 0x0B

    host.bench.inject("card-reject")
    assert host.write(SECTOR) == 0x0D
    host.receive(1, 5000)
    assert host.command(13, more=1) == b"\x00\x04"
    assert host.bench.card.read(SECTOR) == bytes(512)
    assert host.write(SECTOR) == 0x05


def test_a_stall_keeps_the_card_busy_for_as_long_as_was_asked():
    host = Host().start()
    host.bench.inject("card-stall", 2.0)
    host.write(SECTOR)

    assert host.receive(1, 1_990_000) + host.receive(1, 20_000) == b"\x00\xff"


def test_a_power_cut_inside_a_write_leaves_new_bytes_and_then_stale_ones():
    card = Card(64, stale=b"\xaa" * 512)
    card.cut_at_write = 1
    host = Host(card).start()

    host.write(SECTOR)

    new = card.read(SECTOR).rstrip(b"\xaa")
    assert not host.bench.is_powered
    assert BLOCK.startswith(new)
    assert 0 < len(new) < 512


@given(st.lists(st.tuples(st.integers(0, 3000), st.binary(max_size=1500)), max_size=6))
def test_a_file_holds_what_a_bytearray_would(writes):
    card, expected = Card(40), bytearray()
    with File(Volume(card), "A name that is long.tlog", "wb") as file:
        for at, data in writes:
            assert file.seek(at) == at
            file.write(data)
            expected = expected.ljust(at, b"\0")
            expected[at : at + len(data)] = data

    assert card.files() == {"A name that is long.tlog": expected}


SCRIPT = """
import binascii, json, os, vfs
from wearable.drivers.card import Card

class Watched(Card):
    def writeblocks(self, block, buffer):
        written.extend(range(block, block + len(buffer) // 512))
        return super().writeblocks(block, buffer)

def step(name, result=None):
    print(name, result, written)
    written.clear()

written = []
card = Watched(json.load(open("board.json"))["spi"], lambda: None)
card.start()
vfs.mount(vfs.VfsFat(card), "/sd")
step("read", binascii.crc32(open("/sd/notes/From a computer.txt", "rb").read()))
log = open("/sd/000001-0000-a1b2c3d4.tlog", "wb")
step("set aside", log.seek(100000))
step("flush", log.flush())
log.seek(512)
step("aligned", log.write(b"x" * 512))
step("unaligned", log.write(b"y" * 700))
step("close", log.close())
step("stale", open("/sd/000001-0000-a1b2c3d4.tlog", "rb").read(4))
other = open("/sd/short.bin", "wb")
step("full", other.seek(500000))
try:
    other.write(b"z" * 512)
except OSError as error:
    step("no room", error.errno)
step("close", other.close())
step("remove", os.remove("/sd/short.bin"))
step("list", [entry[:2] + entry[3:] for entry in os.ilistdir("/sd")])
step("free", os.statvfs("/sd")[:4])
print("done")
"""


def test_our_fat_gives_the_results_of_micropythons_and_writes_the_same_sectors_in_turn(need):
    need("micropython")
    printed, cards = {}, {}
    for runtime in ("cpython", "micropython"):
        cards[runtime] = card = Card(40, stale=b"old!" * 128, free_bytes=200_000)
        card.add_file("notes/From a computer.txt", BLOCK * 3)
        setup = Setup(runtime, flash_files={"main.py": SCRIPT.encode()})
        with VirtualDevice(None, setup, card) as device:
            port = device.port()
            device.run_for(5)
            printed[runtime] = port.read(0).decode().splitlines()

    assert printed["cpython"] == printed["micropython"]
    assert printed["cpython"][0] == f"read {zlib.crc32(BLOCK * 3)} []"
    assert printed["cpython"][-1] == "done"
    assert cards["cpython"].files() == cards["micropython"].files()
