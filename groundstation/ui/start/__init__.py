"""The first page, a card to a file: connect, open a log, or fly the demo."""
