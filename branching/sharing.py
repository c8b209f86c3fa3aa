"""How much of an LP solution each pair of features shares."""

import numpy as np
from numpy.typing import NDArray


def pair_sums(has: NDArray[np.bool_], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add up the values of the columns that have both of two features, given [column, feature].

    Columns are short, so listing their pairs beats a matrix product, which would also use threads.
    """
    owner, feature = has.nonzero()
    count, lengths = has.shape[1], has.sum(axis=1)
    partners = lengths[owner]
    entry = np.repeat(np.arange(len(owner)), partners)
    offset = (np.cumsum(lengths) - lengths)[owner] - (np.cumsum(partners) - partners)
    pair = feature[entry] * count + feature[np.arange(len(entry)) + offset[entry]]
    sums = np.bincount(pair, values[owner[entry]], count * count)
    return sums.astype(np.float64).reshape(count, count)
