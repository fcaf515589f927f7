"""Parquet files, through pyarrow."""

import io

from voi._core.errors import InputError
from voi._core.messages import say
from voi._io import limits
from voi._io.formats.frames import typed
from voi._io.table import Table


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and data.endswith(b"PAR1")


def read_parquet(data: bytes, where: str) -> Table:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            say("{} is Parquet, which needs pyarrow. Install it with: pip install pyarrow", where)
        ) from None
    file = parquet.ParquetFile(io.BytesIO(data))
    limits.check_shape(where, file.metadata.num_rows, file.metadata.num_columns)
    size = sum(file.metadata.row_group(k).total_byte_size for k in range(file.num_row_groups))
    limits.check(where, size, "bytes when unpacked")
    return typed(file.read().to_pandas(), where)
