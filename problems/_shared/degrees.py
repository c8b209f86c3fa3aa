"""Whether coordinates under the headings X and Y are likely to be degrees."""

import re
from collections.abc import Sequence

import numpy as np

from bnp.inputs import Table
from pricers.jit import Floats

_SIGN = re.compile(r"°|(?<![a-z])(?:deg|lat|lon|lng|wgs|gps)", re.IGNORECASE)
_SETTLED_LATITUDES = (-56, 72)  # hardly anybody lives beyond them
_FAR = 10  # from the origin: in degrees, or in widths of the region


def doubt_plane(points: Floats, tables: Sequence[Table]) -> None:
    """Note that x and y were taken for a plane, if their headings or values look like degrees."""
    table = next((table for table in tables if table.heading("x") and table.heading("y")), None)
    if table is None or table.unit("x") or table.unit("y"):
        return
    x, y = points.T
    across, up = table.heading("x"), table.heading("y")
    is_said = _SIGN.search(" ".join([across, up, *table.texts("x", blank=True)[:1]]))
    if is_said or _are_degrees(x, y) or _are_degrees(y, x):
        longitude, latitude = (up, across) if abs(y).max() > 90 else (across, up)
        table.note(
            None,
            f"{across!r} and {up!r} look like degrees, but are read as points in a plane. If that "
            f'is right, name their unit, as in "X (km)"; if not, say --column "{longitude}='
            f'longitude" --column "{latitude}=latitude", or the other way round',
        )


def _are_degrees(longitude: Floats, latitude: Floats) -> bool:
    """Points in a plane are mostly round, or reach towards their origin. Degrees do neither."""
    south, north = _SETTLED_LATITUDES
    if abs(longitude).max() > 180 or latitude.min() < south or latitude.max() > north:
        return False
    are_round = np.concatenate([longitude, latitude]) % 0.25 == 0
    return bool(are_round.mean() < 0.5) and (_is_far_out(longitude) or _is_far_out(latitude))


def _is_far_out(axis: Floats) -> bool:
    nearest, width = abs(axis).min(), np.ptp(axis)
    return bool(0 < width <= nearest and nearest >= _FAR * min(1, max(width, 1 / _FAR)))
