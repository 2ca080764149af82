"""Share tasks among threads, or among the workers of the Dask cluster that the user has given joblib."""

import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from itertools import islice
from typing import Any

WAIT = 0.1  # seconds for which we wait on a task before we ask whether to go on waiting
AHEAD = 4  # tasks handed out for each worker: enough to keep it busy, and few enough to abandon

_SHARED: dict[str, Any] = {}  # on a Dask worker: what each running call has sent there


def cores(n_jobs: int) -> int:
    """The number of cores that `n_jobs` stands for: -1 is all of them, -2 all but one, and so on."""
    if n_jobs > 0:
        return n_jobs
    import joblib  # slow to import

    return max(1, joblib.cpu_count() + 1 + n_jobs)


class Workers:
    """Runs `function(shared, task)` for many tasks. A Dask worker receives `shared` only once.

    >>> list(Workers(n_jobs=2).map(pow, 2, range(5)))
    [1, 2, 4, 8, 16]
    """

    def __init__(self, n_jobs: int) -> None:
        self.n_jobs = n_jobs

    def map(
        self,
        function: Callable[[Any, Any], Any],
        shared: Any,
        tasks: Sequence[Any],
        hurried: Callable[[], bool] = lambda: False,
    ) -> Generator[Any]:
        """The results, in the order of the tasks.

        While a result keeps us waiting, `hurried` is called now and then. It may raise, to stop. If it
        returns True, we do the task ourselves rather than wait for a cluster that is busy or compiling.
        """
        if self.n_jobs == 1 or len(tasks) < 2:
            yield from (function(shared, task) for task in tasks)
            return
        pool = self._pool
        submit = pool.submitter(function, shared)
        futures = map(submit, tasks)
        under_way = deque(islice(futures, AHEAD * pool.size))
        try:
            for task in tasks:
                result = pool.result(under_way[0], hurried, partial(function, shared, task))
                under_way.popleft()
                under_way.extend(islice(futures, 1))
                yield result
        finally:
            for future in under_way:
                future.cancel()

    def close(self) -> None:
        """Let the threads go, or take what was shared off the cluster."""
        if pool := self.__dict__.pop("_pool", None):
            pool.close()

    @cached_property
    def _pool(self) -> _Threads | _Cluster:
        import joblib  # slow to import

        client = getattr(joblib.parallel.get_active_backend()[0], "client", None)
        if client is None:
            return _Threads(cores(self.n_jobs))
        # A task, such as one fit of a grid search, must not wait for other tasks: all workers might do so
        return _Threads(1) if _inside_a_task() else _Cluster(client)


def _inside_a_task() -> bool:
    from distributed import get_worker

    try:
        get_worker()
    except ValueError:
        return False
    return True


class _Threads:
    def __init__(self, size: int) -> None:
        self.size = size
        self._executor = ThreadPoolExecutor(size)

    def submitter(self, function: Callable[[Any, Any], Any], shared: Any) -> Callable[[Any], Any]:
        return lambda task: self._executor.submit(function, shared, task)

    def result(self, future: Any, hurried: Callable[[], bool], do_here: Callable[[], Any]) -> Any:
        while not _finishes(future):
            hurried()  # our own threads are never busy with other people's work
        return future.result()

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


class _Cluster:
    def __init__(self, client: Any) -> None:
        self.size = max(1, sum(client.nthreads().values()))
        self._client = client
        self._sent: dict[str, Any] = {}
        self._late = False  # whether the last task had to be done here

    def submitter(self, function: Callable[[Any, Any], Any], shared: Any) -> Callable[[Any], Any]:
        token = next((token for token, sent in self._sent.items() if sent is shared), None)
        if token is None:
            token = f"orderlearn-{uuid.uuid4().hex}"
            self._sent[token] = shared
            self._client.register_plugin(_plugin(token, shared), name=token)
        # The task travels inside its function, or Dask would take its tuples and lists apart.
        return lambda task: self._client.submit(partial(_on_worker, function, token, task), pure=False)

    def result(self, future: Any, hurried: Callable[[], bool], do_here: Callable[[], Any]) -> Any:
        while not _finishes(future, seconds=0.001 if self._late else WAIT):
            self._late = hurried()
            if self._late:
                future.cancel()
                return do_here()
        self._late = False
        return future.result()

    def close(self) -> None:
        for token in self._sent:
            self._client.unregister_worker_plugin(token)


def _finishes(future: Any, seconds: float = WAIT) -> bool:
    try:
        future.exception(timeout=seconds)
    except TimeoutError:
        return False
    return True


def _on_worker(function: Callable[[Any, Any], Any], token: str, task: Any) -> Any:
    return function(_SHARED[token], task)


def _plugin(token: str, shared: Any) -> Any:
    """Dask hands a plugin to every worker, also to one that joins later or replaces a lost one."""
    from distributed import WorkerPlugin

    class Share(WorkerPlugin):
        def setup(self, worker: Any) -> None:
            _store()[token] = shared

        def teardown(self, worker: Any) -> None:
            _store().pop(token, None)

    return Share()


def _store() -> dict[str, Any]:
    """The plugin travels by value with the globals that it names, so it must not name _SHARED itself."""
    return _SHARED
