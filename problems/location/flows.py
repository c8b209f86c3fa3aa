"""The cheapest way for some open sites to share the customers."""

import math
from functools import cached_property

import numpy as np

from bnp import Run
from pricers.jit import Flags, Floats, Ints
from pricers.split.data import SITE, Network
from pricers.split.transport import transport
from problems.location import plans
from problems.location.instance import Location
from problems.location.plans import Plan

_CALL = 3e4  # nominal nanoseconds of Python around a transport problem


class Flows:
    """Solves the transport problems of one instance."""

    def __init__(self, problem: Location) -> None:
        self._problem = problem
        self.work = 0.0
        """Nominal nanoseconds spent."""

    @cached_property
    def network(self) -> Network:
        problem = self._problem
        demand, capacity = problem._whole_sizes()
        sites = np.zeros(len(capacity), SITE)
        sites["capacity"], sites["fixed"] = np.minimum(capacity, demand.sum()), problem.fixed_cost
        counts = problem._counts().values()
        members = np.array([np.isin(np.arange(len(sites)), count.blocks) for count in counts])
        limits = np.array([[count.lower, count.upper] for count in counts], dtype=np.int64)
        cost = np.array(problem._allowed_cost)
        return Network(cost, demand.astype(float), int(demand.sum()), sites, members, limits)

    def offer(self, run: Run, is_open: Flags, price: Floats | None) -> bool:
        """Offer the cheapest plan with these sites. Return whether it is the best so far.

        `price` is a guess for each site. Without one the plan is exact, since no large price can
        swamp a small difference in cost.
        """
        self.work += _CALL
        counts, (least, most) = (self.network.members & is_open).sum(axis=1), self.network.limits.T
        if ((counts < least) | (counts > most)).any():
            return False
        opened, problem = np.flatnonzero(is_open), self._problem
        plan = self.plan(opened) if price is None else self.plan(opened, price[opened], run.cutoff)
        return bool(plan and run.offer(plans.written(problem, plans.without_idle(problem, plan))))

    def plan(
        self, opened: Ints, prices: Floats | None = None, limit: float = math.inf
    ) -> Plan | None:
        """Return the cheapest plan with these sites, or None if none costs at most the limit.

        `prices` are a guess at what a unit of each one's capacity is worth.
        """
        network = self._with_own_customers(opened) if self._problem.concentrator else self.network
        prices = np.zeros(len(opened)) if prices is None else prices
        limit -= network.blocks["fixed"][opened].sum()
        cost, flow, work = transport(network, opened, prices, limit)
        self.work += work
        if cost == math.inf:
            return None
        customer, place = np.nonzero(flow[:, :-1].T)
        share = flow[place, customer] / np.maximum(network.demand[customer], 1)
        return Plan(opened, opened[place], customer, share)

    def _with_own_customers(self, opened: Ints) -> Network:
        cost = self.network.cost.copy()
        cost[:, opened] = math.inf
        cost[opened, opened] = self.network.cost[opened, opened]
        return self.network._replace(cost=cost)
