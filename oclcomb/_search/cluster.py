"""Scanning on a Dask cluster. Dask places the tasks, and reruns those of a lost worker."""

import time
import uuid
from collections.abc import Generator
from contextlib import suppress
from itertools import islice

import distributed

from oclcomb._arguments import show
from oclcomb._runtime import choose_device, get_runtime
from oclcomb._search.goals import Tally
from oclcomb._search.job import Job, Pacer, Scanner, State

_TASK_SECONDS = 1.0
_TASKS_PER_THREAD = 2
_MOST_TASK_ROWS = 2**48


class _JobOnWorker(distributed.WorkerPlugin):
    """As a plugin, the job and its data reach each worker once, late joiners included."""

    def __init__(self, job: Job, device: str | None) -> None:
        self.job, self._device = job, device
        self._scanner: Scanner | None = None

    def scanner(self, worker_name: object) -> Scanner:
        if self._scanner is None:
            # A LocalCluster numbers its workers, which spreads them over a host's GPUs.
            turn = int(name) if (name := str(worker_name)).isdecimal() else 0
            self._scanner = Scanner(self.job, get_runtime(choose_device(self._device, turn)))
        return self._scanner


def _scan(plugin_name: str, piece: range) -> tuple[Tally, float]:
    worker, started = distributed.get_worker(), time.perf_counter()
    plugin = worker.plugins[plugin_name]
    assert isinstance(plugin, _JobOnWorker)
    tally = plugin.job.goal.empty()
    for state in plugin.scanner(worker.name).advance(State((piece,), tally)):
        tally = state.tally
    return tally, time.perf_counter() - started


def check_client(client: object) -> None:
    if not isinstance(client, distributed.Client) or client.asynchronous:
        raise TypeError(f"client is {show(client)}; pass a synchronous dask.distributed.Client")


def advance(
    client: distributed.Client, job: Job, device: str | None, state: State
) -> Generator[State, None, None]:
    """The state after each task, until nothing is pending."""
    name, pacer = f"oclcomb-{uuid.uuid4().hex}", Pacer(_TASK_SECONDS, _MOST_TASK_ROWS)
    pieces = pacer.cut(state.pending)
    running: dict[distributed.Future[tuple[Tally, float]], range] = {}
    client.register_plugin(_JobOnWorker(job, device), name=name)
    try:
        while state.pending:
            wanted = _TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
            for piece in islice(pieces, max(wanted - len(running), 0)):
                running[client.submit(_scan, name, piece, pure=False)] = piece
            for future in distributed.wait(list(running), return_when="FIRST_COMPLETED").done:
                tally, seconds = future.result()
                piece = running.pop(future)
                pacer.record(piece, seconds)
                state = state.after(job.goal, piece, tally)
                yield state
    finally:
        # A cluster that has gone must not hide the error that ended the search.
        with suppress(Exception):
            client.cancel(list(running))
            client.unregister_worker_plugin(name)
