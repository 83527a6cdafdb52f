"""The exception for errors in the user's input."""


class InputError(ValueError):
    """A parameter, file or log that cannot be used. The message names the cause."""
