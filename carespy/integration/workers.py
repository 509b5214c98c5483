"""Where batches of subelements run: on threads, or on the workers of a Dask cluster."""

import os
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Protocol, Self

from carespy.errors import CarespyError

Progress = Callable[[str, float], None]
_DEFAULT_MEMORY = 1 << 30


class Task(Protocol):
    def run(self) -> Any: ...

    def portable(self) -> Self:
        """The same task, fit to be sent to another process."""


def _run(task: Task) -> Any:
    return task.run()


@dataclass(frozen=True)
class Workers:
    """`memory` is the bytes that histories and chunks may take, beside the mesh and one frame."""

    threads: int
    memory: int = _DEFAULT_MEMORY
    client: Any = None
    progress: Progress | None = None

    @classmethod
    def make(
        cls,
        threads: int | None = None,
        memory: float | str | None = None,
        client: Any = None,
        progress: Progress | None = None,
    ) -> "Workers":
        if threads is not None and not (isinstance(threads, Integral) and 1 <= threads <= 4096):
            raise CarespyError(f"threads must be a whole number from 1 to 4096, not {threads!r}")
        return cls(int(threads or _cores()), _bytes(memory), client, progress)

    @property
    def history_bytes(self) -> int:
        """A larger history goes to a temporary file."""
        return self.memory // 16

    @property
    def chunk_bytes(self) -> int:
        # Beyond this, chunks fall out of the cache and gain nothing.
        return min(self.memory // (8 * self.threads), 16 << 20)

    @property
    def slots(self) -> int:
        """How many chunks can run at once."""
        return max(sum(self.client.nthreads().values()), 1) if self._remote else self.threads

    @property
    def _remote(self) -> bool:
        return self.client is not None and self.client.status == "running"

    def report(self, task: str, fraction: float) -> None:
        if self.progress is not None:
            self.progress(task, fraction)

    def map(self, make: Callable[[Any], Task], items: list[Any], label: str) -> Iterator[Any]:
        """Run `make(item)` for each item, a few at a time, and yield the results in order."""
        if self._remote:
            futures = (self.client.submit(_run, make(i).portable(), pure=False) for i in items)
            yield from self._collect(futures, len(items), label)
        elif self.threads == 1 or len(items) == 1:
            for index, item in enumerate(items):
                yield make(item).run()
                self.report(label, (index + 1) / len(items))
        else:
            pool = ThreadPoolExecutor(self.threads)
            try:
                futures = (pool.submit(lambda item: make(item).run(), item) for item in items)
                yield from self._collect(futures, len(items), label)
            finally:
                pool.shutdown(wait=False, cancel_futures=True)

    def _collect(self, futures: Iterable[Any], count: int, label: str) -> Iterator[Any]:
        waiting: deque[Any] = deque()
        ahead, done = 4 * self.slots, 0
        for submitted, future in enumerate(futures, 1):
            waiting.append(future)
            while waiting and (len(waiting) >= ahead or submitted == count):
                yield waiting.popleft().result()
                done += 1
                self.report(label, done / count)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _bytes(memory: float | str | None) -> int:
    if memory is None:
        return _DEFAULT_MEMORY
    found = re.fullmatch(
        r"(\d+\.?\d*(?:e\+?\d{1,2})?)\s*(?:([kmgt])(i?))?b?", str(memory).strip().lower()
    )
    size = 0.0
    if found:
        size = float(found[1]) * (1024 if found[3] else 1000) ** " kmgt".index(found[2] or " ")
    if not 1e6 <= size < 1e18:
        raise CarespyError(
            f'memory must be 1 MB or more, with its unit, such as "2GB", not {memory!r}'
        )
    return int(size)


def connect(address: str) -> Any:
    """A client of the Dask scheduler at `address`, which has at least one worker."""
    try:
        from distributed import Client
    except ImportError:
        raise CarespyError(
            'a scheduler needs the dask extra: pip install "carespy[dask]"'
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CarespyError(f"{address}: no Dask scheduler answers ({error})") from None
    try:
        client.wait_for_workers(1, timeout=60)
    except TimeoutError:
        client.close()
        raise CarespyError(f"{address}: the scheduler has no workers; start some") from None
    return client
