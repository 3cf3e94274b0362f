"""How a command says no."""


class Refusal(Exception):
    """Its one argument is the protocol's outcome."""
