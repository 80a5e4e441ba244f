"""What a format says about its columns, so that it need not be inferred."""


class Declarations:
    label: str
    """The input's name in messages."""
    endpoints: tuple[str, str] | None = None
    """The endpoint columns, where the format fixes them."""
    directed: bool | None = None
    crs: str | None = None
    """The coordinate system of a table's shapes, if it is declared beside them."""
    named: bool = True
    """False if the column names are our own."""
    ids_are_text: bool = True
    """Whether a string of digits is a number, as it is wherever ids have no declared type."""
    points_are_decimal: bool = False
    """Whether a program wrote the numbers, so that ``1.200`` is no doubtful case."""
