"""Keeping a user's text as text in a table that a spreadsheet will open."""


def as_text(cell: object) -> object:
    """A spreadsheet takes text that starts with = + - or @ for a formula, unless ' comes first."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
