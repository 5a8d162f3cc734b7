"""Text from users, such as a file's name, as the cell of a table."""


def as_text(cell: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, even a quoted one."""
    return f"'{cell}" if cell.lstrip()[:1] in tuple("=+-@＝＋－＠") or cell[:1].isspace() else cell


def quoted(cell: str) -> str:
    """For a CSV in UTF-8. A byte of a name that is in no encoding is written as its code."""
    escaped = as_text(cell).encode(errors="backslashreplace").decode().replace('"', '""')
    return f'"{escaped}"'
