"""The exceptions of the package."""


class StarlingError(Exception):
    """A program could not be run, or ended without a result."""


class InputError(StarlingError, ValueError):
    """The input was refused. The message names the place and the cause."""
