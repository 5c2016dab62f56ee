"""The formats for the next tool: CSV and MATLAB's .mat, with every digit."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

MISSING = complex(np.nan, np.nan)

Row = dict[str, object]


def csv_bytes(columns: Sequence[str], rows: Iterable[Row]) -> bytes:
    """A table under a header. What a row lacks is left empty."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def pair(prefix: str, z: complex | None) -> Row:
    """The two cells of a complex number."""
    return {} if z is None else {f"{prefix}re": float(z.real), f"{prefix}im": float(z.imag)}


def mat_bytes(variables: dict[str, Any]) -> bytes:
    """A MATLAB file, in which vectors are columns."""
    from scipy.io import savemat  # Slow to import, and rarely needed.

    content = io.BytesIO()
    savemat(content, variables, oned_as="column", do_compression=True)
    return content.getvalue()


def cells(items: Sequence[Any]) -> Any:
    """What becomes a MATLAB cell array."""
    return np.fromiter(items, dtype=object, count=len(items))


def column(records: Sequence[Any], name: str, dtype: type) -> Any:
    """One attribute of every record, with nan for None."""
    values = (getattr(record, name) for record in records)
    return np.array([MISSING if value is None else value for value in values], dtype=dtype)
