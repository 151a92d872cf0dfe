"""Worker processes on this machine.

They are loky's, since those of `multiprocessing` would run the user's script again.
"""

import multiprocessing
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import loky

from simulator.sweeps import worker
from simulator.sweeps.job import Job, compute, failure, sparing_the_sound
from simulator.sweeps.measuring import JobResult


class LocalPool:
    """Each worker has an executor to itself, so a job that kills its worker fails no other."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self.most_in_flight = 4 * workers  # No worker then waits while a result is stored.
        self._lifeline, self._our_end = multiprocessing.Pipe(duplex=False)
        self._threads = ThreadPoolExecutor(workers)
        self._thread = threading.local()
        self._executors: list[loky.ProcessPoolExecutor] = []

    def submit(self, job: Job) -> Future[JobResult]:
        return self._threads.submit(sparing_the_sound, job, self._run)

    def collect(self, future: Future[JobResult]) -> JobResult:
        return future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._our_end.close()  # Every worker ends, even in the middle of a job.
        self._threads.shutdown()
        for executor in self._executors:
            executor.shutdown(kill_workers=True)
        self._lifeline.close()

    def _run(self, job: Job) -> JobResult:
        """Hand `job` to this thread's worker, which starts when first needed, or if it died."""
        if self._our_end.closed:
            return failure("The sweep was stopped.")
        if not hasattr(self._thread, "executor"):
            self._thread.executor = loky.ProcessPoolExecutor(
                1, initializer=worker.start, initargs=(self._lifeline,), env=worker.environment()
            )
            self._executors.append(self._thread.executor)
        try:
            result: JobResult = self._thread.executor.submit(compute, job).result()
        except loky.BrokenProcessPool:
            del self._thread.executor
            return failure("The worker died. It may have crashed or run out of memory.")
        return result
