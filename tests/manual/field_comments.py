"""Reads what the source says about each field of a dataclass or a named tuple."""

import ast
import inspect
import io
import re
import textwrap
import tokenize


def field_comments(cls):
    """By field, in their order: the comment lines just above it, and the comment at the end of its line."""
    found = {}
    for base in reversed(cls.__mro__):
        if base.__module__.partition(".")[0] in ("groundstation", "cy_core"):
            found |= _own_fields(textwrap.dedent(inspect.getsource(base)))
    return found


def _own_fields(source):
    lines = source.splitlines()
    comments = {
        token.start[0]: token.string.lstrip("#: ")
        for token in tokenize.generate_tokens(io.StringIO(source).readline)
        if token.type == tokenize.COMMENT and not token.string.startswith(("# type:", "# noqa"))
    }
    found = {}
    for node in ast.parse(source).body[0].body:
        if isinstance(node, ast.AnnAssign):
            first = node.lineno
            while lines[first - 2].lstrip().startswith("#"):
                first -= 1
            said = (comments[number] for number in range(first, node.end_lineno + 1) if number in comments)
            found[node.target.id] = " ".join(said)
    return found


def key_comments(source):
    """The same for the keys of a dictionary that is written one to a line."""
    return dict(re.findall(r'^ +"(\w+)": .*?,(?:  # (.*))?$', source, re.M))
