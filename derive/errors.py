"""The one exception that users see. It is defined here so that catching it loads nothing else."""


class InputError(ValueError):
    """Bad input. The message names the place and the cause."""
