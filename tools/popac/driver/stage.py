"""Stages that are computed once, when they are first needed."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Stage(Generic[T]):
    """`functools.cached_property` without its lock, which in Python 3.11 makes all threads' queries take turns."""

    def __init__(self, activity: str | None, compute: Callable[[Any], T]) -> None:
        self.activity = activity
        self.compute = compute

    def __get__(self, pipeline: Any, owner: type) -> T:
        if self.activity is None:
            value = self.compute(pipeline)
        else:
            with pipeline.job.monitor.stage(self.activity):
                value = self.compute(pipeline)
        pipeline.__dict__[self.compute.__name__] = value
        return value


def stage(activity: str | None = None) -> Callable[[Callable[[Any], T]], Stage[T]]:
    """Marks a stage, which progress and `--stats` show as `activity`. One without belongs to whichever asks for it."""
    return lambda compute: Stage(activity, compute)
