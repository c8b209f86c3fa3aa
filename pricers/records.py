"""Arrays of records, in which a kernel keeps several numbers for each of its things."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
INT, FLOAT = np.int64, np.float64


def record_type(**fields: type) -> np.dtype:
    """Return the dtype with these fields. Give each a line of its own, with its meaning."""
    return np.dtype(list(fields.items()), align=True)
