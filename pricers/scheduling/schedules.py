"""Projects as arrays, and the serial scheme that schedules a list of jobs."""

from typing import NamedTuple

from pricers.jit import Ints, lean_kernel, subroutine


class Arcs(NamedTuple):
    """The neighbours of job j are `jobs[first[j]:first[j + 1]]`."""

    first: Ints
    jobs: Ints


class Project(NamedTuple):
    """Each job has a lower number than its successors. Modes are numbered across all jobs."""

    first_mode: Ints
    job: Ints
    """The job of each mode."""
    duration: Ints
    demand: Ints
    """[mode, renewable resource]. No mode asks for more than the capacity."""
    capacity: Ints
    use: Ints
    """[mode, nonrenewable resource]."""
    budget: Ints
    before: Arcs
    after: Arcs


class Plan(NamedTuple):
    mode: Ints
    order: Ints
    """The jobs, each after its predecessors."""
    start: Ints


class Profile(NamedTuple):
    """Work space: from `time[k]` to the next time, `free[k]` is left. One entry more than jobs."""

    time: Ints
    free: Ints


@lean_kernel
def justify(project: Project, plan: Plan, profile: Profile) -> int:
    """Schedule a plan's list, push the jobs late and then early again, and return the makespan.

    The pushes never lengthen the schedule (Valls, Ballestín and Quintanilla, 2005).
    """
    makespan = _schedule(project, project.before, plan, profile)
    for turn in range(2):
        _turn_around(project, plan, makespan)
        makespan = _schedule(project, project.before if turn else project.after, plan, profile)
    return makespan


@subroutine
def _schedule(project: Project, before: Arcs, plan: Plan, profile: Profile) -> int:
    """Start each job in turn as early as it fits. The work does not grow with the durations."""
    time, free, steps = profile.time, profile.free, 1
    time[0] = 0
    for resource in range(len(project.capacity)):
        free[0, resource] = project.capacity[resource]
    for job in plan.order:
        mode, start = plan.mode[job], 0
        for arc in range(before.first[job], before.first[job + 1]):
            earlier = before.jobs[arc]
            start = max(start, plan.start[earlier] + project.duration[plan.mode[earlier]])
        first = steps - 1
        while time[first] > start:  # every job ends at a step, so this one begins at `start`
            first -= 1
        last = first
        while last < steps and time[last] < time[first] + project.duration[mode]:
            last += 1
            for resource in range(len(project.capacity)):
                if project.demand[mode, resource] > free[last - 1, resource]:
                    first = last
                    break
        plan.start[job] = time[first]
        end = time[first] + project.duration[mode]
        if last == steps or time[last] > end:
            for step in range(steps, last - 1, -1):
                time[step] = time[step - 1] if step > last else end
                for resource in range(len(project.capacity)):
                    free[step, resource] = free[step - 1, resource]
            steps += 1
        for step in range(first, last):
            for resource in range(len(project.capacity)):
                free[step, resource] -= project.demand[mode, resource]
    return int(time[steps - 1])


@subroutine
def _turn_around(project: Project, plan: Plan, makespan: int) -> None:
    """Reverse time, and list the jobs by start. Ties keep a job behind its new predecessors."""
    order, start = plan.order, plan.start
    for job in range(len(order)):
        start[job] = makespan - start[job] - project.duration[plan.mode[job]]
    for place in range(len(order) // 2):
        order[place], order[-1 - place] = order[-1 - place], order[place]
    for place in range(1, len(order)):
        job = order[place]
        while place and start[order[place - 1]] > start[job]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = job
