"""Location without fixed costs, and with a limit on the number of open sites."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from numpy.typing import ArrayLike

import bnp
from bnp import inputs
from problems.location import formats
from problems.location.instance import SHARED_OPTIONS, Location
from problems.location.tables import P_MEDIAN


class PMedian(Location):
    """A `Location` that reads and writes the files of the p-median problem."""

    name = "p-median"
    formats: ClassVar = formats.P_MEDIAN_LAYOUTS
    options = (
        inputs.Option("medians", int, "the most sites to open", field="max_open"),
        *SHARED_OPTIONS,
    )
    tables: ClassVar = P_MEDIAN

    def __init__(
        self,
        cost: Any,
        demand: ArrayLike | None = None,
        capacity: Any = None,
        *,
        max_open: int,
        site_points: ArrayLike | None = None,
        customer_points: ArrayLike | None = None,
        geographic: bool = False,
        existing: Sequence[int] = (),
        split: bool = False,
        max_distance: float | str | None = None,
        minimax: bool = False,
        distance: Any = None,
    ) -> None:
        super().__init__(
            cost,
            demand,
            capacity,
            max_open=max_open,
            site_points=site_points,
            customer_points=customer_points,
            geographic=geographic,
            existing=existing,
            split=split,
            max_distance=max_distance,
            minimax=minimax,
            distance=distance,
        )

    @classmethod
    def generator(cls) -> Callable[..., bnp.Problem]:
        from problems.location.generator import generate_p_median

        return generate_p_median

    def to_dict(self) -> dict[str, Any]:
        absent = ("fixed_cost", "min_open", "concentrator", "regions")
        return {key: value for key, value in super().to_dict().items() if key not in absent}
