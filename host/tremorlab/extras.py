"""Optional packages, imported only by the job that needs them."""

from importlib import import_module
from types import ModuleType

from tremorlab.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    """Import an optional module, or name the install line of the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs the optional package {module.partition('.')[0]}. "
            f'In the tremorlab folder, run: pip install ".[{extra}]"'
        ) from error
