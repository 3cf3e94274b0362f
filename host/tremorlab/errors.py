"""Errors that a user can act on. Each message gives the file, the cause and the next step."""


class TremorlabError(Exception):
    """The base of every error that the command line shows without a traceback."""


class RecordingError(TremorlabError, ValueError):
    """A recording that cannot be used as it is."""


class InputError(TremorlabError, ValueError):
    """A manifest, table, model or setting that cannot be used as it is."""


class DeviceError(TremorlabError):
    """A wearable that cannot be reached, or that refused a command."""


class MissingExtraError(TremorlabError):
    """An optional package that this job needs is not installed."""
