"""Every error that a user can be shown. Its text names the cause and the cure."""

import errno


class InputError(Exception):
    """A file, link or library cannot be used. The command line prints it and exits with 1."""


def exhaustion(error: BaseException) -> InputError | None:
    """What to tell the user, if this error means that the machine has run out of memory or disk."""
    code = error.errno if isinstance(error, OSError) else None
    if code in (errno.ENOSPC, errno.EDQUOT):
        file = f" while writing {name}" if (name := getattr(error, "filename", None)) else ""
        return InputError(
            f"The disk filled up{file}. Free some space, or write to another disk. "
            "Temporary files go to the folder that the environment variable TMPDIR names."
        )
    # Under a cap on memory, a library or a thread's stack is often the first thing that does not fit.
    is_hidden = isinstance(error, ImportError | RuntimeError) and any(
        words in str(error) for words in ("failed to map segment", "can't start new thread")
    )
    if isinstance(error, MemoryError) or code == errno.ENOMEM or is_hidden:
        return InputError(
            "There is not enough memory. Close other programs, or raise the limit on this one's memory."
        )
    return None
