"""Run many independent items in worker processes, on this machine or on a Dask cluster."""

import importlib.util
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from ovua_feeder.errors import InputError
from ovua_feeder.runner import pickling
from ovua_feeder.runner.batch_worker import Failure
from ovua_feeder.runner.local import LocalBatch
from ovua_feeder.runner.worker import Worker

__all__ = ["Failure", "run_batch"]

Item = TypeVar("Item")
Out = TypeVar("Out")


def run_batch(
    setup: Callable[[], Callable[[Item], Out]],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    first: Worker | None = None,
) -> Generator[list[tuple[Item, Out | Failure]], None, None]:
    """Yield groups of (item, outcome) as they finish, each item exactly once.

    `setup` runs once in each worker process and returns the function that handles one item. An
    error in it is raised here. `items` is read lazily, in the caller's thread, and neighbours
    mostly go to the same process.

    An item that raises an `OvuaError` is a `Failure`, and its process goes on. One that raises
    anything else, hangs, or kills its process twice is a `Failure` too, and the rest go on in a
    fresh process.

    `jobs` is the most local workers; by default, as many usable cores as the work is worth.
    `first` is one of them, and stays the caller's to use again and to close. With the address of a
    Dask `scheduler`, neither is used.

    Closing the generator stops the workers, so hold it in `contextlib.closing`.
    """
    if jobs is not None and jobs < 1:
        raise InputError("bad-jobs", f"The number of jobs must be 1 or more, not {jobs}.")
    if scheduler is None:
        return LocalBatch(pickling.dumps(setup), items, jobs, first).run()
    if importlib.util.find_spec("distributed") is None:
        raise InputError(
            "missing-extra",
            "Running on a cluster needs Dask distributed. "
            'In the source folder of ovua, run: pip install ".[cluster]"',
        )
    from ovua_feeder.runner.cluster import run_on_cluster

    return run_on_cluster(pickling.dumps(setup, remote=True), items, scheduler)
