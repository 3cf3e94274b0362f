"""The reader on logs that are written here, and then spoiled as cards and copies spoil them."""

import time
import tracemalloc
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tremorlab.errors import RecordingError
from tremorlab.formats.log import find_logs, is_log, read_blocks, read_chunks, read_log, write_log
from tremorlab.recording import Event, Recording
from tremorlab_protocol import MOTION_DTYPE, build_block, parse_block
from tremorlab_protocol.blocks import seal
from validation._wearable import ACC_UNIT, GYR_UNIT, counts_of, numbered, numbers_in

NOON = datetime(2026, 1, 15, 12, tzinfo=UTC)
CLOCK = {"uptime_us": 10**6, "utc_us": 1_800_000_000 * 10**6, "drift_ppb": 0, "utc_offset_min": 0}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.tlog"


def blocks_of(recording, path):
    write_log(path, recording)
    data = path.read_bytes()
    return [data[at : at + 512] for at in range(0, len(data), 512)]


@pytest.fixture
def blocks(path):
    """A header, 50 blocks of 20 samples, and the stop."""
    return blocks_of(numbered(10), path)


def read(path, blocks):
    path.write_bytes(b"".join(blocks))
    return read_log(path)


def changed(block, **fields):
    """With a checksum that fits."""
    data = bytearray(block)
    for name, value in fields.items():
        np.frombuffer(data, MOTION_DTYPE)[name] = value
    return seal(bytes(data))


def with_header(block, **fields):
    parsed = parse_block(block)
    return build_block(parsed, {**parsed.body, **fields})


def gaps_of(recording):
    return [(round(gap.start_s, 4), round(gap.end_s, 4), gap.cause) for gap in recording.gaps]


def assert_has_all_but(recording, missing=()):
    expected = np.setdiff1d(np.arange(1000), missing)
    np.testing.assert_array_equal(numbers_in(recording), expected)
    np.testing.assert_allclose(recording.time_s, (expected - expected[0]) / 100, atol=1e-6)


def test_a_log_of_version_1_is_still_read():
    """The firmware made it of `numbered`, with a gyroscope bias of (1, -2, 0.5) deg/s stored."""
    recording = read_log(Path(__file__).with_name("version_1.tlog"))

    number = np.rint(recording.time_s * 100).astype(int)
    counts = counts_of(number)
    assert (number[0], number[-1]) == (0, 124)
    np.testing.assert_allclose(recording.acc_m_s2, counts[:, :3] * ACC_UNIT)
    expected = counts[:, 3:] * GYR_UNIT - np.radians([1, -2, 0.5])
    np.testing.assert_allclose(recording.gyr_rad_s, expected, atol=1e-12)
    assert (recording.sensor, recording.place) == ("ring 1", "left_finger")
    assert [gap.cause for gap in recording.gaps] == ["I2C error"]
    assert [(event.kind, event.label) for event in recording.events] == [("task_start", "rest")]
    started = datetime.fromisoformat("2026-07-01T12:00+01:00")
    assert abs(recording.start - started) < timedelta(milliseconds=5)


@pytest.mark.parametrize("rate_hz", [50, 100, 102.4])
def test_what_is_written_comes_back(path, rate_hz):
    source = numbered(7.07, rate_hz)
    source.acc_m_s2[100:133] = np.nan
    field_ut = np.outer(source.time_s, [1, -2, 3])
    events = (Event(1.5, "task_start", "Hände"), Event(6.0, "button"))
    write_log(path, replace(source, mag_ut=field_ut, events=events, place="wrist", start=NOON))

    recording = read_log(path)

    number = numbers_in(recording)
    np.testing.assert_array_equal(number, np.r_[:100, 133 : source.samples])
    np.testing.assert_allclose(recording.time_s, source.time_s[number], atol=0.2 / rate_hz)
    # The nearest reading is at most five samples away, or nine at the start of a run.
    error_ut = np.abs(recording.mag_ut - field_ut[number])[:, 2]
    assert np.percentile(error_ut, 97) < 3 * 5.5 / rate_hz
    assert [(e.kind, e.label) for e in recording.events] == [
        ("task_start", "Hände"),
        ("button", ""),
    ]
    assert (recording.place, recording.quat, len(recording.gaps)) == ("wrist", None, 1)
    assert abs(recording.start - NOON) < timedelta(seconds=0.2 / rate_hz)


def test_clipped_counts_reach_the_full_scale_also_when_calibrated(path):
    header, *rest = blocks_of(replace(numbered(1), acc_m_s2=np.tile([99.0, 0, 0], (100, 1))), path)
    stored = parse_block(header).body.calibration
    stored.update({"parts": {"acc": True}, "acc_offset_ug": [80_000, 0, 0]})
    stored.acc_matrix_q14[0] = 15_900

    recording = read(path, [with_header(header, calibration=stored), *rest])

    assert 0.999 < recording.acc_m_s2[:, 0].max() / recording.full_scale["acc_m_s2"] < 1.001


@pytest.mark.parametrize("spoiled", ["one bit", "zeros", "ones", "a byte less", "a byte more"])
def test_a_damaged_block_is_a_gap_of_its_own_length(path, blocks, spoiled):
    block = blocks[26]
    blocks[26] = {
        "one bit": block[:99] + bytes([block[99] ^ 1]) + block[100:],
        "zeros": bytes(512),
        "ones": b"\xff" * 512,
        "a byte less": block[:99] + block[100:],
        "a byte more": block[:99] + b"\r" + block[99:],
    }[spoiled]

    recording = read(path, blocks)

    assert_has_all_but(recording, range(500, 520))
    assert gaps_of(recording) == [(5.0, 5.2, "damaged block")]
    assert "damaged block" in recording.warnings[0]


def spoilt(block, at=99):
    return block[:at] + bytes([block[at] ^ 1]) + block[at + 1 :]


def test_blocks_that_changed_places_are_put_back(path, blocks):
    shuffled = np.random.default_rng(0).permutation(len(blocks) - 1) + 1

    recording = read(path, [blocks[0], *(blocks[at] for at in shuffled)])

    assert_has_all_but(recording)
    assert recording.gaps == ()


@pytest.mark.parametrize("at", [9, 99], ids=["in the id", "in the samples"])
def test_all_damaged_blocks_at_the_end_count_towards_the_gap(path, blocks, at):
    recording = read(path, [*blocks[:41], *(spoilt(block, at) for block in blocks[41:])])

    assert_has_all_but(recording, range(800, 1000))
    assert gaps_of(recording) == [(8.0, 10.0, "damaged block")]
    assert "ends in 11 damaged blocks" in recording.warnings[0]


@pytest.mark.parametrize("number", [0, 9], ids=["first", "last"])
def test_a_recording_that_is_all_damage_is_named_in_its_folder(tmp_path, blocks, number):
    header, *rest = (changed(block, recording_id=7) for block in blocks)
    ruin = [with_header(header, recording_number=number), *map(spoilt, rest)]
    with pytest.raises(RecordingError, match="51 damaged blocks"):
        read(tmp_path / "ruin.tlog", ruin)

    recording = read_log(tmp_path)

    assert_has_all_but(recording)
    assert "ruin.tlog ends in 51 damaged blocks" in recording.warnings[0]


def test_a_log_that_was_joined_on_is_not_passed_over_in_silence(path, blocks):
    header, *rest = (changed(block, recording_id=7) for block in blocks)

    recording = read(path, [*blocks, with_header(header, recording_number=9, boot_id=5), *rest])

    assert_has_all_but(recording)
    assert "another recording from byte 26,624 on" in recording.warnings[0]


def test_a_log_cut_inside_a_block_says_where_it_ends(path, blocks):
    recording = read(path, [*blocks[:50], blocks[50][:300]])

    assert_has_all_but(recording, range(980, 1000))
    assert gaps_of(recording) == [(9.8, 10.0, "damaged block")]
    assert "cut short" in recording.warnings[0]


def test_damage_at_either_end_is_reported(path, blocks):
    blocks[1] = blocks[50] = bytes(512)

    recording = read(path, blocks)

    assert_has_all_but(recording, [*range(20), *range(980, 1000)])
    assert gaps_of(recording) == [(9.6, 9.8, "damaged block")]
    assert any("first 0.20 s are missing" in warning for warning in recording.warnings)


@pytest.mark.parametrize(
    "header", [lambda b: b[:200] + bytes(312), lambda b: bytes(512), lambda b: b""]
)
def test_the_samples_outlive_the_header(path, blocks, header):
    recording = read(path, [header(blocks[0]), *blocks[1:]])

    assert_has_all_but(recording)
    (warning,) = recording.warnings
    assert "damaged header" in warning


def test_old_contents_of_the_card_are_no_part_of_the_log(path, blocks, tmp_path):
    other = blocks_of(numbered(20), tmp_path / "other.tlog")
    later_part = [changed(blocks[0], sequence=25, sample=500), *blocks[26:40]]

    assert_has_all_but(read(path, blocks[:26] + other[26:] + other), range(500, 1000))
    # An erased file of the same recording has the same id.
    recording = read(path, later_part + blocks[:26])
    assert_has_all_but(recording, [*range(500), *range(780, 1000)])
    assert (recording.gaps, recording.warnings) == ((), ())


def test_a_saved_stream_may_go_on_with_the_next_recording(path, blocks, tmp_path):
    header, *rest = blocks_of(numbered(2), tmp_path / "next.tlog")
    boot_id = parse_block(blocks[0]).body.boot_id
    later = [with_header(header, boot_id=boot_id, recording_number=2), *rest]

    recording = read(
        path, blocks + [changed(b, clock_s=parse_block(b).clock_s + 15) for b in later]
    )

    np.testing.assert_array_equal(numbers_in(recording), np.r_[:1000, :200])
    assert gaps_of(recording) == [(10, 15, "stopped by a command")]


def test_a_block_of_an_unknown_kind_is_skipped(path, blocks):
    recording = read(path, [*blocks[:-1], changed(blocks[-1], kind=99)])

    assert_has_all_but(recording)
    assert recording.warnings == ()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda blocks: b"", "is empty"),
        (lambda blocks: bytes(4096), "is empty"),
        (lambda blocks: blocks[0][:100], r"cut short inside its header \(100 of 512"),
        (lambda blocks: blocks[0] + bytes(4096), "holds no samples"),
        (lambda blocks: blocks[0][:500] * 3, "no intact block"),
        (lambda blocks: b"time_s,acc_x_m_s2\n" * 99, "not a wearable's log"),
        (lambda blocks: b"".join(changed(b, version=2) for b in blocks), "version 2.*Update"),
        (lambda blocks: blocks[0] + changed(blocks[1], version=3), "version 3.*Update"),
    ],
)
def test_what_cannot_be_read_gets_one_clear_message(path, blocks, content, message):
    with pytest.raises(RecordingError, match=rf"a\.tlog: .*{message}"):
        read(path, [content(blocks)])


def test_missing_files_and_empty_folders_are_named(tmp_path):
    with pytest.raises(RecordingError, match=r"none\.tlog: No such file"):
        read_log(tmp_path / "none.tlog")
    with pytest.raises(RecordingError, match="no log is in this folder"):
        read_log(tmp_path)


def test_a_folder_is_read_in_order_whatever_its_files_are_called(tmp_path, blocks, path):
    folder = tmp_path / "card"
    (folder / "more").mkdir(parents=True)

    def part(name, begin, end):
        header = changed(blocks[0], sequence=begin - 1, sample=20 * (begin - 1))
        (folder / name).write_bytes(b"".join([header, *blocks[begin:end]]))
        return folder / name

    parts = [part("z", 1, 11), part("y.TLOG", 8, 21), part("more/x.tlog", 31, 52)]
    part("._hidden.tlog", 21, 31)
    (folder / "notes.txt").write_text("TRLB is how a log begins")
    (folder / "empty.tlog").touch()

    recording = read_log(folder)

    assert find_logs(folder) == [folder / "empty.tlog", *parts]
    assert (is_log(folder), is_log(parts[0]), is_log(folder / "notes.txt")) == (True, True, False)
    assert_has_all_but(recording, range(400, 600))
    assert gaps_of(recording) == [(4.0, 6.0, "blocks missing")]
    assert ["empty.tlog" in warning for warning in recording.warnings] == [True]
    assert list(read_blocks(folder))[1:] == blocks[1:21] + blocks[31:]


def test_logs_that_do_not_belong_together_are_not_joined(tmp_path, blocks):
    header, *rest = blocks_of(numbered(1, 50), tmp_path / "b.tlog")
    with pytest.raises(RecordingError, match=r"different rates \(50, 100 Hz\)"):
        read_log(tmp_path)
    (tmp_path / "b.tlog").write_bytes(b"".join([with_header(header, device_id=b"1" * 8), *rest]))
    with pytest.raises(RecordingError, match="2 devices"):
        read_log(tmp_path)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be changed here")
@pytest.mark.parametrize("zone", ["UTC", "Europe/London", "Asia/Kolkata"])
@pytest.mark.parametrize("start", ["2026-01-15T12:00", "2026-07-15T12:00", "2026-03-29T00:59:55"])
def test_clock_times_are_the_same_on_any_computer(path, monkeypatch, zone, start):
    local = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo("Europe/London"))
    with monkeypatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        write_log(path, replace(numbered(10), start=local))
        recording = read_log(path)
    time.tzset()

    assert recording.start.isoformat() == local.isoformat()
    assert recording.duration_s == pytest.approx(10)


@pytest.mark.parametrize("chunk_s", [0.005, 0.73, 3, 1000])
def test_chunks_hold_each_sample_gap_and_event_once(path, chunk_s):
    source = replace(numbered(10), events=(Event(2, "button"), Event(5, "mark")), start=NOON)
    source.gyr_rad_s[90:700] = np.nan
    write_log(path, source)

    chunks = list(read_chunks(path, chunk_s, channels=("acc_m_s2", "gyr_rad_s")))

    number = np.concatenate([numbers_in(part) for _, part in chunks])
    np.testing.assert_array_equal(number, np.r_[:90, 700:1000])
    time_s = np.concatenate([at_s + part.time_s for at_s, part in chunks])
    np.testing.assert_allclose(time_s, number / 100, atol=1e-9)
    assert [at_s + e.time_s for at_s, p in chunks for e in p.events] == pytest.approx([2, 5])
    gaps = [(at_s + gap.start_s, at_s + gap.end_s) for at_s, p in chunks for gap in p.gaps]
    assert gaps == [pytest.approx((0.9, 7))]
    for at_s, part in chunks:
        assert part.time_s[0] == 0
        assert part.time_s[-1] < chunk_s
        assert (part.start - NOON).total_seconds() == pytest.approx(at_s, abs=1e-5)


def test_a_wandering_sensor_clock_is_followed_for_hours(path):
    """The rate swings by 0.5 % every half hour; each block sights it at a random phase."""
    still = np.zeros((900_000, 3))
    data = bytearray(
        b"".join(blocks_of(Recording(np.arange(900_000) / 100, 100, still, None, still), path))
    )
    motion = np.frombuffer(data, MOTION_DTYPE)[1:-1]

    def true_s(sample):
        return 0.0101 * sample + 0.005 * 1800 / (2 * np.pi) * np.sin(2 * np.pi * sample / 180_000)

    phase = np.random.default_rng(0).uniform(size=len(motion))
    phase[[1000, 20_000]] += 30  # The loop was held up before it read its clock.
    seen_us = np.rint(1e6 * (5 + true_s(motion["sample"] + phase))).astype(int)
    motion["clock_s"], motion["clock_us"] = np.divmod(seen_us, 10**6)

    recording = read(path, [seal(bytes(data[at : at + 512])) for at in range(0, len(data), 512)])

    error_s = recording.time_s - true_s(np.arange(900_000))
    assert np.abs(error_s - np.median(error_s)).max() < 0.004
    assert np.abs(np.diff(recording.time_s) / 0.0101 - 1).max() < 0.006
    assert recording.rate_hz == pytest.approx(1 / 0.0101, rel=1e-5)


def test_memory_does_not_grow_with_the_log(path):
    hour, peaks = numbered(3600), []
    for hours in (4, 10):
        write_log(path, [hour] * hours)
        tracemalloc.start()
        samples = sum(chunk.recording.samples for chunk in read_chunks(path, 300))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert samples == hours * 360_000
    assert peaks[1] < 1.1 * peaks[0]


_any_bytes = st.tuples(st.integers(0, 52 * 512), st.integers(0, 600), st.binary(max_size=600))
_shares_fixtures = [HealthCheck.function_scoped_fixture]


@settings(max_examples=100, suppress_health_check=_shares_fixtures)
@given(st.lists(_any_bytes, min_size=1, max_size=6))
def test_no_damage_gives_a_wrong_sample_or_time(path, blocks, edits):
    data = bytearray(b"".join(blocks))
    for at, length, replacement in edits:
        data[at : at + length] = replacement

    recording = read(path, [data])

    number = numbers_in(recording)
    survivors = [at for at, block in enumerate(blocks[1:-1]) if block in data]
    intact = (20 * np.array(survivors)[:, None] + range(20)).ravel()
    assert np.isin(number, intact).all()
    # Blocks between two shifts that cancel each other are not looked for, and count as damaged.
    if sum(length != len(replacement) for _, length, replacement in edits) < 2:
        np.testing.assert_array_equal(number, intact)
    np.testing.assert_allclose(recording.time_s, (number - number[0]) / 100, atol=1e-6)
    inner = [gap for gap in recording.gaps if gap.end_s <= recording.time_s[-1]]
    assert len(inner) == (np.diff(number) > 1).sum()


_any_field = st.tuples(
    st.sampled_from([0, 1, 2, 25, 50, 51]),
    st.integers(4, 60) | st.integers(60, 310),
    st.binary(min_size=1, max_size=4) | st.sampled_from([b"\0\0", b"\xff" * 4, b"\x01", b"\x03"]),
)


@settings(max_examples=150, suppress_health_check=_shares_fixtures)
@given(st.lists(_any_field, min_size=1, max_size=5))
def test_nonsense_under_a_good_checksum_never_crashes_the_reader(path, blocks, edits):
    blocks = [with_header(blocks[0], clock=CLOCK), *blocks[1:]]
    for index, at, value in edits:
        blocks[index] = seal(blocks[index][:at] + value + blocks[index][at + len(value) :])

    try:
        recording = read(path, blocks)
    except RecordingError:
        return
    assert np.isfinite(recording.time_s).all()
    assert (np.diff(recording.time_s) > 0).all()
    assert sum(chunk.recording.samples for chunk in read_chunks(path, 3)) == recording.samples
