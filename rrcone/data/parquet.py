"""The columns of a Parquet file."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from rrcone.data import source
from rrcone.errors import InputError


def is_parquet(content: bytes) -> bool:
    """Whether the bytes begin a Parquet file."""
    return content.startswith(b"PAR1\x15")


@contextmanager
def _opened(content: bytes) -> Iterator[Any]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            "Reading Parquet needs pyarrow: pip install 'rrcone[parquet]'. Or save the file as CSV."
        ) from None
    try:
        names = pyarrow.parquet.read_schema(io.BytesIO(content)).names
        # Text stays a dictionary, so a long cell that repeats takes its room only once.
        yield pyarrow.parquet.ParquetFile(io.BytesIO(content), read_dictionary=names)
    except InputError:
        raise
    except Exception as error:  # pyarrow and pandas' metadata raise all kinds
        raise InputError(
            f"The Parquet file is damaged or encrypted ({error}). Download or save it again."
        ) from error


def shape(content: bytes) -> tuple[int, int]:
    """The numbers of rows and columns, from the file's footer."""
    with _opened(content) as file:
        return file.metadata.num_rows, file.metadata.num_columns


def read_frame(content: bytes, *, long: bool = False, head: int | None = None) -> pd.DataFrame:
    """The table, or its first rows, with pandas' index as its first columns."""
    with _opened(content) as file:
        import pyarrow

        groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
        cells = sum(g.column(j).num_values for g in groups for j in range(g.num_columns))
        size = sum(group.total_byte_size for group in groups)
        source.check_size(size, file.metadata.num_rows, cells, long=long)
        if head is None:
            table = file.read()
        else:
            table = pyarrow.Table.from_batches([next(file.iter_batches(head))])
        nested = [field.name for field in table.schema if pyarrow.types.is_nested(field.type)]
        frame = table.drop_columns(nested).to_pandas(date_as_object=False)
        if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
            names = [name or "" for name in frame.index.names]
            frame = frame.reset_index(names=names, allow_duplicates=True, col_level=-1)
        for j, kind in enumerate(frame.dtypes):
            if isinstance(kind, pd.PeriodDtype):
                frame.isetitem(j, frame.iloc[:, j].dt.end_time.dt.floor("D"))
        return frame


def text_rows(frame: pd.DataFrame) -> list[list[str]]:
    """The headings and the cells, as text."""
    import pyarrow

    columns, size = [], 0
    for _, column in frame.items():
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
            numbers = pyarrow.array(column.to_numpy(), from_pandas=True)
            columns.append(numbers.cast("string").fill_null("").to_pylist())
        else:
            codes, values = pd.factorize(column)
            texts = np.array([*(str(value).strip() for value in values), ""], dtype=object)
            size += int(np.array([len(text) for text in texts])[codes].sum())
            source.check_size(size, 0, 0)
            columns.append(texts[codes].tolist())
    levels = range(frame.columns.nlevels)
    heads = [[str(name).strip() for name in frame.columns.get_level_values(i)] for i in levels]
    return heads + [list(row) for row in zip(*columns, strict=True)]
