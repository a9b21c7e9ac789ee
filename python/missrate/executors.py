"""Runs a sweep's tasks on this machine's cores or on a Dask cluster, the largest first."""

import json
import os
import pickle
import threading
import time
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from typing import Any

from .errors import TraceWarning
from .tasks import Plan, Record, Task, replay

Finished = Generator[tuple[Task, Record], None, None]

# As the command has.
_MEMORY = 256 << 20
_PRIORITIES = 50
_PAUSE_SECONDS = 0.2
_POLL_SECONDS = 0.01
_PATIENCE_SECONDS = 30.0

# Unpickling a class in the process that it came from replaces its methods, and freezes their globals. The
# scheduler and the workers may be in that process, so a plan travels as bytes, and is looked up here first.
_own_plans: dict[bytes, Plan] = {}


def _largest_first(tasks: Sequence[Task]) -> list[Task]:
    return sorted(tasks, key=lambda task: -task.bytes)


def locally(tasks: Sequence[Task], plan: Plan) -> Finished:
    """Threads will do, since the work leaves the GIL alone. `threads` is for the whole sweep."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cores = int(plan.request.texts.get("threads", usable))
    # Policies in Python would only contend for the GIL.
    at_once = 1 if plan.request.classes else max(1, min(cores, len(tasks)))
    share = plan.within(threads=cores // at_once)
    is_stopped = threading.Event()

    def watch(*progress: object) -> None:
        if is_stopped.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(at_once)
    try:
        futures = {pool.submit(replay, task, share, watch): task for task in _largest_first(tasks)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        is_stopped.set()
        pool.shutdown(cancel_futures=True)


def _replay_on_worker(task: Task, pickled: bytes) -> str:
    """The record as JSON, since Dask would walk through every dict to measure and to send it."""
    import distributed

    plan = _own_plans.get(pickled) or pickle.loads(pickled)
    worker = distributed.get_worker()
    # The rest of a task's share is for the tables of pages, which cannot spill.
    share = (worker.memory_manager.memory_limit or 0) // worker.state.nthreads // 4
    limits = {"threads": 1, "memory": min(share or _MEMORY, _MEMORY)}
    unstated = {name: limit for name, limit in limits.items() if name not in plan.request.texts}
    return json.dumps(replay(task, plan.within(**unstated), lambda *progress: None))


def _result_or_none(future: Any) -> str | None:
    import distributed

    try:
        record: str = future.result()
    except distributed.KilledWorker:
        return None
    return record


def _next_batch(completed: Any, client: Any) -> list[Any]:
    """A cluster may be waiting for its jobs, or may have given its workers up. Only the user can tell which."""
    next_look = time.monotonic() + _PATIENCE_SECONDS
    while not completed.has_ready():
        time.sleep(_POLL_SECONDS)
        if time.monotonic() > next_look:
            next_look += _PATIENCE_SECONDS
            if not client.nthreads():
                warnings.warn("the cluster has no workers, and the sweep waits for some", TraceWarning, stacklevel=5)
    return list(completed.next_batch())


def _submitted(client: Any, tasks: Sequence[Task], plan: Plan) -> Generator[tuple[Task, Record | None], None, None]:
    """`None` for a task that was on too many workers as they died."""
    import cloudpickle  # type: ignore[import-untyped]
    import distributed

    pickled = cloudpickle.dumps(plan)
    _own_plans[pickled] = plan
    futures: dict[Any, Task] = {}
    try:
        # Each submission costs the scheduler as much as a task, so tasks of a similar rank share one.
        group = 1 + len(tasks) // _PRIORITIES
        for rank in range(0, len(tasks), group):
            peers = tasks[rank : rank + group]
            submitted = client.map(_replay_on_worker, peers, pickled=pickled, priority=-rank, pure=False)
            futures.update(zip(submitted, peers, strict=True))
        completed: Any = distributed.as_completed(futures, loop=client.loop)  # type: ignore[no-untyped-call]
        while futures:
            batch = _next_batch(completed, client)
            # One round trip for the batch. If that fails, each is asked for singly, to find whose fault it is.
            try:
                records = client.gather(batch)
            except distributed.KilledWorker:
                records = list(map(_result_or_none, batch))
            for future, record in zip(batch, records, strict=True):
                yield futures.pop(future), None if record is None else json.loads(record)
                future.release()
            # Results are cheaper to fetch together.
            time.sleep(_PAUSE_SECONDS if futures else 0)
    finally:
        client.cancel(list(futures))
        _own_plans.pop(pickled, None)


def on_dask(client: Any, tasks: Sequence[Task], plan: Plan) -> Finished:
    suspects = []
    for task, record in _submitted(client, _largest_first(tasks), plan):
        if record is None:
            suspects.append(task)
        else:
            yield task, record
    # Dask blames every task that a dying worker had, so each gets a trial on its own.
    for suspect in suspects:
        for task, record in _submitted(client, [suspect], plan):
            yield task, record or {"error": f"{task.name}: it keeps killing its worker (KilledWorker)"}
