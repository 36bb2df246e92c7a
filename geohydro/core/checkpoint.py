"""Lets a long stage keep its slow steps, such as the fit of one zone, without knowing of files."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

T = TypeVar("T")
Call = tuple[Any, ...]


class StepKeeper(Protocol):
    def has_step(self, function: Callable[..., Any], call: Call) -> bool: ...

    def step(self, function: Callable[..., T], call: Call, compute: Callable[[], T]) -> T:
        """The kept result of this call; or else that of `compute`, which is then kept."""


#: Set by a run that has a cache, while a stage is worked out.
step_keeper: ContextVar[StepKeeper | None] = ContextVar("step_keeper", default=None)


def resumable(function: Callable[..., T], *call: Any) -> T:
    """Call a function whose result depends on its arguments alone, unless an earlier run has already done so."""
    keeper = step_keeper.get()
    return function(*call) if keeper is None else keeper.step(function, call, lambda: function(*call))


def resumable_each(
    function: Callable[..., T], calls: Sequence[Call], share_out: Callable[..., list[T]], step: Callable[[], None]
) -> list[T]:
    """The same for several calls that give no notices. Those still to be done go to `tiling.blocks.share_out`."""
    keeper, results = step_keeper.get(), dict[int, T]()
    for at, call in enumerate(calls):
        if keeper is not None and keeper.has_step(function, call):
            results[at] = resumable(function, *call)
            step()
    missing = [at for at in range(len(calls)) if at not in results]

    def keep(index: int, result: T) -> None:
        if keeper is not None:
            keeper.step(function, calls[missing[index]], lambda: result)
        step()

    results |= zip(missing, share_out(lambda call: function(*call), [calls[at] for at in missing], keep), strict=True)
    return [results[at] for at in range(len(calls))]
