"""What mcsea raises when it refuses, and when it doubts."""

import warnings


class InputError(ValueError):
    """Bad input. The message is one line that names the key, or the file and line, and the cure."""


class RunError(RuntimeError):
    """A run could not go on, as when a write failed or the cluster was lost. What was done is saved."""


class McseaWarning(UserWarning):
    """A result that may mislead. Runs record these in the store and repeat them in the report."""


def warn(message: str) -> None:
    """Issue a `McseaWarning`."""
    warnings.warn(message, McseaWarning, stacklevel=3)
