"""What the labelling under varying speeds works on."""

from typing import NamedTuple

from pricers.jit import Floats, Ints
from pricers.records import FLOAT, INT, Records, record_type

DONE, PAUSED, FULL = 0, 1, 2
SLACK = 1e-14  # of the end of the day: some dozens of roundings
BITS = 64  # of a set, in each word

LABEL = record_type(
    price=FLOAT,
    least=FLOAT,  # of its reduced cost over all times
    load=INT,
    first=INT,  # of its curve's points
    end=INT,
    parent_stop=INT,
    parent=INT,  # its place among the labels of that stop; the depot's label has none
)
WAITING = record_type(
    time=FLOAT,  # the earliest at which it leaves its head
    cost=FLOAT,  # at that time. Of equal times the cheapest goes first, and dominates most
    stop=INT,
    label=INT,
    head=INT,
)
PROGRESS = record_type(
    waiting=INT,
    free=INT,  # the first point that is not in use
    room=INT,  # the free points that extending the longest curve takes
    joined=INT,  # stops whose forward labels are done
    label=INT,  # the next at that stop
    work=INT,  # steps, of a few nanoseconds each
)


class Roads(NamedTuple):
    """The instance, for one direction. Stop 0 is the depot."""

    length: Floats
    """[from][to]: the time at speed 1."""
    road: Ints
    """[from][to]: the row of `mileage`."""
    times: Floats
    """When the speeds change, with a time at either end."""
    mileage: Floats
    """[road][k]: what a vehicle that never stops has covered at `times[k]`."""
    ready: Floats
    due: Floats
    """For the start of service. The depot's are the earliest and the latest departure."""
    service: Floats
    too_late: Floats
    """[from][to]: no route that leaves the first after this time visits the second."""
    demand: Ints


class Prices(NamedTuple):
    """One round's question, for one direction. Sets are words of bits: customers, and then cuts."""

    price: Floats
    """[from][to], infinite where forbidden."""
    weight: float
    """Of the duration."""
    slack: float
    """The rounding error within which two costs count as equal."""
    capacity: int
    minds_load: bool
    keeps: Ints
    """[stop][word]: the customers and the cuts that stay in a label's memory there."""
    flips: Ints
    """[stop][word]: the customer itself, and the cuts that hold it."""
    customer_words: int
    penalty: Floats
    """Of each cut, at the position of its bit."""
    compared_words: int
    """All of them in an exact pass. A heuristic one compares only costs and times."""
    last_leave: Floats
    """Of each stop, on this side of the middle."""
    overlap: float
    """Of the two sides, so that rounding loses no route between them."""


class Side(NamedTuple):
    """The labels of one direction. The two sides share their points and their progress."""

    labels: Records
    """[stop][place]."""
    sets: Ints
    """[stop][place][word]."""
    counts: Ints
    points: Floats
    heap: Records
    progress: Records
    barred: Ints
    """Room for one set."""
