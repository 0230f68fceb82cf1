"""Stages that are computed once, when they are first needed."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

T = TypeVar("T")


class Stage(Generic[T]):
    """`functools.cached_property` without its lock, which in Python 3.11 makes all threads' queries take turns."""

    def __init__(self, activity: str | None, compute: Callable[[Any], T]) -> None:
        self._activity = activity
        self._compute = compute

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> T: ...
    def __get__(self, instance: Any, owner: type) -> "T | Self":
        if instance is None:
            return self
        if self._activity is None:
            value = self._compute(instance)
        else:
            with instance.job.monitor.stage(self._activity):
                value = self._compute(instance)
        setattr(instance, self._compute.__name__, value)
        return value

    def is_finished_in(self, instance: object) -> bool:
        return self._compute.__name__ in instance.__dict__


def stage(activity: str | None = None) -> Callable[[Callable[[Any], T]], Stage[T]]:
    """Marks a stage, which progress and `--stats` show as `activity`.

    The time of a stage without an activity counts for the stage that asks for it.
    """
    return lambda compute: Stage(activity, compute)
