"""Workers on a Dask cluster."""

import contextlib
import logging
import warnings
from concurrent.futures import CancelledError, Future
from typing import TYPE_CHECKING, Any, Union

from scenarios import InputError
from scenarios.errors import brief
from simulator.extras import require
from simulator.sweeps.job import Job, check_install, compute, failure, sparing_the_sound
from simulator.sweeps.measuring import JobResult

if TYPE_CHECKING:
    from distributed import Client

Scheduler = Union[str, "Client"]

ANSWER_SECONDS = 10
# Dask's scheduler queues them, and so keeps busy even the workers that join later.
_FEWEST_IN_FLIGHT = 1_000
_LARGE_POLICY = 100_000  # Bytes. A smaller one goes with each job, which any worker can then start.

_log = logging.getLogger("acisim")


class ClusterPool:
    """Jobs carry all that they need, and only this process writes, so no disk is shared."""

    workers = 1  # A job gets one of Dask's threads, however few jobs there are.

    def __init__(self, scheduler: Scheduler) -> None:
        self._dask = require("distributed", "dask")
        self._is_ours = not isinstance(scheduler, self._dask.Client)
        client: Any = self._connect(scheduler) if self._is_ours else scheduler
        if client.status != "running":
            raise InputError("The Dask client is not connected. Create a new one.")
        self._client, self._address = client, client.scheduler.address
        self._executor = client.get_executor(pure=False)
        self._sent: dict[bytes, Any] = {}  # Dask's future for each large policy.
        try:
            threads = sum(client.nthreads(callback_timeout=ANSWER_SECONDS).values())
        except OSError as error:  # A timeout is one.
            self.close()
            raise self._lost() from error
        if not threads:
            _log.warning("Waiting for workers. Start one with: dask worker %s", self._address)
        self.most_in_flight = max(_FEWEST_IN_FLIGHT, 4 * threads)

    def submit(self, job: Job) -> Future[JobResult]:
        if self._client.status != "running":
            raise self._lost()
        contents = job.team.contents
        job = job._replace(team=job.team._replace(contents=b""))
        sent = self._sent_once(contents) if len(contents) > _LARGE_POLICY else contents
        future: Future[JobResult] = self._executor.submit(_run, job, sent)
        return future

    def collect(self, future: Future[JobResult]) -> JobResult:
        try:
            return future.result()
        except self._dask.KilledWorker:
            return failure("Each worker that tried it died. It may crash or run out of memory.")
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except InputError:
            raise
        except Exception as error:  # `compute` raises nothing, so an installation is at fault.
            raise InputError(
                f"The cluster cannot run a sweep ({type(error).__name__}: {error}). Install the "
                "same acisim and Dask for the scheduler and every worker."
            ) from error

    def close(self) -> None:
        """Withdraw our jobs. A client that the user passed in stays open."""
        self._sent.clear()
        if self._is_ours:
            # Dask logs a traceback if it is closed while it tries to reconnect.
            log = logging.getLogger("distributed.client")
            was_disabled, log.disabled = log.disabled, True
            try:
                with contextlib.suppress(TimeoutError):
                    self._client.close(timeout=ANSWER_SECONDS)
            finally:
                log.disabled = was_disabled
        else:
            with contextlib.suppress(Exception):  # It may have lost its scheduler.
                self._executor.shutdown(wait=False)

    def _sent_once(self, policy: bytes) -> Any:
        """A task that gives `policy`. Scattered data would be lost with the workers that had it."""
        if policy not in self._sent:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent[policy] = self._client.submit(bytes, policy, pure=False)
        return self._sent[policy]

    def _connect(self, address: object) -> Any:
        # Given no address, Dask would start a cluster of its own.
        if not isinstance(address, str) or not address.strip():
            raise InputError(
                f"scheduler must be a Dask client or an address such as tcp://127.0.0.1:8786, "
                f"not {brief(address)}."
            )
        try:
            return self._dask.Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {brief(address)} ({error}). Check the address "
                "and that `dask scheduler` is running, or leave it out to use this machine."
            ) from None

    def _lost(self) -> InputError:
        return InputError(
            f"Lost the Dask scheduler at {self._address}. The finished cells are stored: run the "
            "sweep again to resume."
        )


def _run(job: Job, contents: bytes) -> JobResult:
    """A worker with another acisim stops the sweep, since it would fail most of the rows."""
    from distributed import get_worker

    check_install(job, f"The Dask worker {get_worker().address}")
    return sparing_the_sound(job._replace(team=job.team._replace(contents=contents)), compute)
