"""Every error that a user can be shown. Its text names the cause and the cure."""


class InputError(Exception):
    """A file, link or library cannot be used. The command line prints it and exits with 1."""
