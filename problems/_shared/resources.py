"""Further resources, each with weights and capacities of its own, such as volume beside weight."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnp import InputError, Problem
from problems._shared.measures import measured

_FIELDS = ("name", "weight", "capacity")


@dataclass(frozen=True, eq=False)
class Resource:
    """`weight` and `capacity` have the shapes of the instance's own fields of those names."""

    name: str
    weight: NDArray[np.float64]
    capacity: Any


def checked_resources(
    problem: Problem,
    given: Any,
    sizes: Callable[[str, Any, Any], tuple[Any, Any]],
    taken: Sequence[str],
) -> tuple[Resource, ...]:
    """Return validated resources.

    Args:
        problem: It is told the unit of each, if its sizes are texts that name one.
        given: Mappings with the fields of a `Resource`, or the resources of another instance.
        sizes: Validates a weight and a capacity, given what to put before their names in an error.
        taken: The columns of the answer, which a resource cannot be named after.
    """
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise InputError(f"resources: expected a list, found {given!r:.40}")
    resources: list[Resource] = []
    for position, each in enumerate(given):
        place, fields = f"resources[{position}]", vars(each) if isinstance(each, Resource) else each
        if not isinstance(fields, Mapping) or set(fields) != set(_FIELDS):
            raise InputError(f"{place}: expected the fields 'name', 'weight' and 'capacity'")
        if not isinstance(name := fields["name"], str) or not name.isprintable() or not name:
            raise InputError(f"{place}.name: expected a text, found {name!r:.40}")
        if name in [*taken, *(resource.name for resource in resources)]:
            raise InputError(f"{place}.name: {name!r} is in use already")
        amounts = measured(problem, name, {f"{place}.{key}": fields[key] for key in _FIELDS[1:]})
        resources.append(Resource(name, *sizes(f"{place}.", *amounts)))
    return tuple(resources)
