"""Items on a Dask cluster whose machines have Likeness and see the same folders."""

import threading
import time

from ...engine.errors import LikenessError
from .items import Item, Outcome, Outcomes
from .pool import POLL_SECONDS, BatchWorker

_CONNECT_SECONDS = 10
_of_thread = threading.local()


def run_item(item: Item) -> Outcome:
    """Run one item from a Dask thread, in a process of its own, so that a crash spares the Dask worker."""
    if not hasattr(_of_thread, "worker"):
        _of_thread.worker = BatchWorker()
    _of_thread.worker.begin(item)
    while not (outcome := _of_thread.worker.outcome()):
        time.sleep(POLL_SECONDS)
    return outcome


def run_on_cluster(items: list[Item], address: str) -> Outcomes:
    """Yield outcomes as the cluster finishes items. Dask gives those of a lost worker to the others."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise LikenessError("A scheduler needs Dask; pip install 'likeness[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LikenessError(f"No Dask scheduler answers at {address}; check the address") from error
    with client:
        pending = dict(zip(client.map(run_item, items, pure=False), items, strict=True))
        ended = as_completed(pending, loop=client.loop)
        while pending:
            outcomes = {}
            for future in ended.next_batch(block=False):
                item = pending.pop(future)
                if future.status == "finished":
                    outcomes[item.name] = future.result()
                else:
                    cause = future.exception() if future.status == "error" else "the scheduler was lost"
                    outcomes[item.name] = item.record("failed", message=f"The cluster gave up: {cause}")
            yield outcomes
            time.sleep(10 * POLL_SECONDS)
