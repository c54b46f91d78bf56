"""Writes the Markdown of a generated table."""


def table(heading, columns, rows):
    lines = [_row(columns), "|---" * len(columns) + "|", *map(_row, rows)]
    return "\n".join([f"## {heading}", "", *lines] if heading else lines)


def _row(cells):
    texts = (" ".join(str(cell).split()).replace("|", "\\|") for cell in cells)
    return f"| {' | '.join(texts)} |"


def sentence(comment):
    """A comment from the source as the text of a cell. A name at its start keeps its letter case."""
    first = comment.partition(" ")[0]
    is_word = first.rstrip(":,").isalpha() and not first.endswith(",")
    return (comment[0].upper() + comment[1:] if is_word else comment).removesuffix(".")
