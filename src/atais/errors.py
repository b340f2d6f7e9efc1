"""The one error that means "mend your input"."""


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""
