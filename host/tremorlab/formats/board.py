"""A board's file: its pins, its sensors' axes and what is needed to build and flash it."""

import json
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from pathlib import Path
from typing import Any

from tremorlab.errors import InputError
from tremorlab.formats.board_rules import CHIPS, SENSORS, problems
from tremorlab.resources import bundled

VERSION = 1
_PLAIN_TYPES: dict[Any, Any] = {int: int, bool: bool, str: str, float: int | float}


@dataclass(frozen=True)
class I2c:
    bus: int
    sda: int
    scl: int
    freq_hz: int = 400_000


@dataclass(frozen=True)
class Spi:
    bus: int
    sck: int
    mosi: int
    miso: int
    cs: int
    freq_hz: int = 12_000_000


@dataclass(frozen=True)
class Led:
    pin: int | str
    active_low: bool = False


@dataclass(frozen=True)
class Button:
    pin: int


@dataclass(frozen=True)
class Battery:
    """The cell's voltage is `divider` times that at `pin`. `usb_pin` is high on USB power."""

    pin: int
    divider: int
    empty_mv: int
    usb_pin: int | None = None


@dataclass(frozen=True)
class Board:
    """One board, as its `board.toml` describes it.

    Attributes:
        build: The name of its MicroPython download.
        usb_ids: The VID:PID pairs under which its serial port appears.
        header: What is printed beside each GPIO that is brought out, by GPIO number.
        on_board: GPIOs that need no wire, as the board itself connects them.
        supply: What is printed beside the pins that take the cell (`cell`), and that feed the
            modules (`modules`); and what, if anything, goes between the cell and the board (`via`).
        axes: For each sensor, the device's x, y and z as signed axes of the chip.
        awake_ma: The board's own current, and `asleep_ma` that in light sleep, from `currents`.
    """

    name: str
    title: str
    chip: str
    build: str
    usb_ids: tuple[str, ...]
    i2c: I2c
    spi: Spi
    header: Mapping[int, str]
    supply: Mapping[str, str]
    axes: Mapping[str, str]
    awake_ma: float
    asleep_ma: float
    currents: str
    led: Led | None = None
    button: Button | None = None
    battery: Battery | None = None
    ble: bool = False
    on_board: tuple[int | str, ...] = ()
    parts: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def port(self) -> str:
        """The MicroPython port that runs on it."""
        return CHIPS[self.chip].port

    @property
    def march(self) -> str:
        """Its architecture, as mpy-cross names it."""
        return CHIPS[self.chip].march

    def firmware_json(self) -> str:
        """The text of `board.json`, which is all that the firmware knows of its board."""
        plain = asdict(self)
        wanted = ("name", "i2c", "spi", "led", "button", "battery", "ble", "axes")
        return json.dumps({"version": VERSION, "port": self.port} | {k: plain[k] for k in wanted})


def board_names() -> list[str]:
    return sorted(path.parent.name for path in bundled("boards").glob("*/board.toml"))


def load_board(name_or_path: str | Path) -> Board:
    """One of our boards by name, or a board of the user's own by the path of its TOML file."""
    name = str(name_or_path).lower().replace("-", "_").replace("esp32_s3", "esp32s3")
    name = name.replace("esp32_c3", "esp32c3")
    path = bundled("boards") / name / "board.toml" if name in board_names() else Path(name_or_path)
    if not path.is_file():
        raise InputError(
            f"{name_or_path}: no such board. Use {', '.join(board_names())}, "
            "or the path of a board.toml of your own."
        )
    try:
        board = _from_table(tomllib.loads(path.read_text(encoding="utf-8-sig")), path)
        found = problems(board)
    except InputError:
        raise
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: a board file must be UTF-8. Save it again as that.") from error
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: this is no board file ({cause}). Start from a copy of one in "
            f"{bundled('boards')}."
        ) from error
    if found:
        raise InputError(f"{path}: {'; '.join(found)}. Correct the file and the wiring.")
    return board


def _from_table(table: dict[str, Any], path: Path) -> Board:
    if not isinstance(version := table.pop("version"), int):
        raise TypeError("version must be a number with no quotes")
    if version > VERSION:
        raise InputError(
            f"{path}: this board file has version {version}, and this tremorlab reads up to "
            f"{VERSION}. Update tremorlab."
        )
    sections = {"i2c": I2c, "spi": Spi, "led": Led, "button": Button, "battery": Battery}
    table |= {key: _build(kind, table[key]) for key, kind in sections.items() if key in table}
    table |= {key: tuple(value) for key, value in table.items() if isinstance(value, list)}
    table["header"] = {int(gpio): label for gpio, label in table["header"].items()}
    table["axes"] = dict.fromkeys(SENSORS, "+x+y+z") | table.get("axes", {})
    return _build(Board, table)


def _build(kind: Any, values: dict[str, Any]) -> Any:
    """Check the keys and the plain values here, as the firmware trusts whatever it is given."""
    known = {field.name: field for field in fields(kind)}
    for key in values.keys() - known.keys():
        raise ValueError(f"{key} is no known key")
    for key, field in known.items():
        if key not in values and field.default is MISSING:
            raise KeyError(key)
        wanted = _PLAIN_TYPES.get(field.type, object)
        if key in values and not isinstance(values[key], wanted):
            raise TypeError(f"{key} cannot be {values[key]!r}")
    return kind(**values)
