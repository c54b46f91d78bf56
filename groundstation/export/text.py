"""Text from users and vehicles, made safe to show."""

import re

# Control characters, line and paragraph separators, the marks that reorder a line, and the
# surrogates that stand for undecodable bytes in a file name.
_OBEYED = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Our own messages put a command between backticks.
COMMAND = re.compile("`([^`]+)`")


def printable(text: str) -> str:
    r"""One line in which every control character is spelled out, as \n or \x1b, and all else is kept.

    Brackets are kept too, so give the result to Rich as a `Text`, never as markup.
    """
    return _OBEYED.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
