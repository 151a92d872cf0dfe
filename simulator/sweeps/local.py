"""Worker processes on this machine.

`multiprocessing` would run the user's script again in each worker, leave workers behind when the
sweep is killed, and lose every job when one of them crashes.
"""

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from simulator.sweeps.job import Job, RowResult, compute, failure

_START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from simulator.sweeps.local import serve; serve()"
)
# The workers fill the cores already.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalPool:
    """A thread for each worker hands it jobs. A worker starts when first needed, or if it died."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._starting = threading.Lock()
        self._closed = False

    def most_in_flight(self) -> int:
        """How many jobs may be under way, so that no worker waits while a result is stored."""
        return 4 * self.workers

    def submit(self, job: Job) -> Future[RowResult]:
        return self._threads.submit(self._run, job)

    def collect(self, future: Future[RowResult]) -> RowResult:
        return future.result()

    def close(self) -> None:
        with self._starting:
            self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in list(self._processes.values()):
            process.kill()
        self._threads.shutdown()
        for process in self._processes.values():
            _reap(process)

    def _run(self, job: Job) -> RowResult:
        thread = threading.get_ident()
        with self._starting:
            if self._closed:
                raise InterruptedError
            if thread not in self._processes:
                self._processes[thread] = _start()
        process = self._processes[thread]
        assert process.stdin and process.stdout
        try:
            pickle.dump(job, process.stdin)
            process.stdin.flush()
            result: RowResult = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            status = _reap(self._processes.pop(thread))
            return failure(
                f"The worker died with status {status}. It may have crashed or run out of memory."
            )
        return result


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, json.dumps(sys.path, default=str)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**_ONE_THREAD, "PYTHONUNBUFFERED": "1", **os.environ},
        start_new_session=True,  # Ctrl-C is for the sweep, which then ends its workers.
    )


def _reap(process: subprocess.Popen[bytes]) -> int:
    with contextlib.suppress(OSError), process:
        pass
    return process.wait()


def serve() -> None:
    """In a worker, answer jobs until the pipe closes, as it does however the sweep ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A policy that reads or prints must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(0)  # Even in the middle of a job.

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            pickle.dump(compute(jobs.get()), answers)
            answers.flush()
    finally:
        os._exit(1)
