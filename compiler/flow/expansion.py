"""Puts several points in the place of one."""

from collections.abc import Callable, Sequence

from popac.ir.cfg import Action, Cfg, Point


def expanded(cfg: Cfg, actions_for: Callable[[int], Sequence[Action]]) -> Cfg:
    """The CFG with some actions in a row for each point. The last of them has that point's successors."""
    points: list[Point] = []
    first, last = [], []  # of the new points that stand for each old one
    for index, point in enumerate(cfg.points):
        first.append(len(points))
        for action in actions_for(index):
            points.append(point._replace(action=action, successors=(len(points) + 1,)))
        last.append(len(points) - 1)
    for index, point in enumerate(cfg.points):
        successors = tuple([first[successor] for successor in point.successors])
        points[last[index]] = points[last[index]]._replace(successors=successors)
    entries = {function: first[index] for function, index in cfg.entries.items()}
    returns = {function: last[index] for function, index in cfg.returns.items()}
    loops = [range(first[loop[0]], last[loop[-1]] + 1) for loop in cfg.loops]
    return Cfg(cfg.program, points, entries, returns, loops)
