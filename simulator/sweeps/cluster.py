"""Workers on a Dask cluster."""

import contextlib
import logging
import math
import time
import warnings
from concurrent.futures import CancelledError, Future
from typing import TYPE_CHECKING, Any, Union

from scenarios import InputError
from scenarios.errors import brief
from simulator.extras import require
from simulator.output.wording import counted, printable
from simulator.sweeps.job import Job, RowResult, check_install, compute, failure, installed

if TYPE_CHECKING:
    from distributed import Client

Scheduler = Union[str, "Client"]

CONNECT_SECONDS = 10
_ANSWER_SECONDS = 10  # A scheduler that is silent for this long is reported.
_MOST_TIMEOUTS = 6  # After this many in a row, it counts as lost.
_RECOUNT_SECONDS = 2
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
        self._threads: int | None = None
        self._counted = -math.inf
        self._checked: set[str] = set()  # Workers' addresses.
        self._sent: dict[bytes, Any] = {}  # Dask's future for each large policy.

    def most_in_flight(self) -> int:
        """How many jobs may be under way. Workers come and go, so they are counted again."""
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            workers = self._threads_by_worker()
            self._check_workers(workers.keys() - self._checked)
            threads = sum(workers.values())
            if threads == 0 and self._threads != 0:
                _log.warning("Waiting for workers. Start one with: dask worker %s", self._address)
            self._threads, self._counted = threads, time.monotonic()
        return 16 + 4 * (self._threads or 0)

    def submit(self, job: Job) -> Future[RowResult]:
        if self._client.status != "running":
            raise self._lost()
        policy = self._sent_once(job.policy) if len(job.policy) > _LARGE_POLICY else job.policy
        future: Future[RowResult] = self._executor.submit(_run, job._replace(policy=b""), policy)
        return future

    def collect(self, future: Future[RowResult]) -> RowResult:
        try:
            return future.result()
        except self._dask.KilledWorker:
            return failure("Each worker that tried it died. It may crash or run out of memory.")
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except Exception as error:  # `compute` raises nothing, so an installation is at fault.
            self._check_workers(set(self._threads_by_worker()))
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
                    self._client.close(timeout=_ANSWER_SECONDS)
            finally:
                log.disabled = was_disabled
        else:
            with contextlib.suppress(Exception):  # It may have lost its scheduler.
                self._executor.shutdown(wait=False)

    def _threads_by_worker(self) -> dict[str, int]:
        for timeouts in range(_MOST_TIMEOUTS):
            try:
                return dict(self._client.nthreads(callback_timeout=_ANSWER_SECONDS))
            except TimeoutError:
                if not timeouts:
                    _log.warning(
                        "The Dask scheduler at %s does not answer. Waiting %g seconds more.",
                        self._address,
                        (_MOST_TIMEOUTS - 1) * _ANSWER_SECONDS,
                    )
            except Exception as error:
                raise self._lost() from error
        raise self._lost()

    def _check_workers(self, addresses: set[str]) -> None:
        """Stop at a worker with another installation. It fails fast, so would get most jobs."""
        if not addresses:
            return
        self._checked |= addresses
        try:
            answers = self._client.run(
                installed, workers=[*addresses], on_error="return", callback_timeout=_ANSWER_SECONDS
            )
        except OSError:  # A timeout is one. Each job checks its worker too.
            return
        others = []
        for address, answer in sorted(answers.items()):
            if isinstance(answer, str) and answer != installed():
                others.append(f"{address} has {answer}")
            elif not isinstance(answer, str | OSError):  # An OSError means that it has just left.
                others.append(f"{address} has another acisim, or none ({answer})")
        if others:
            raise InputError(
                f"This sweep runs {installed()}, unlike {counted(len(others), 'Dask worker')}: "
                f"{printable('; '.join(others[:5]))}. Stop each such worker, or install the same "
                "there and restart it. Then run the sweep again to resume."
            )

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
            return self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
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


def _run(job: Job, policy: bytes) -> RowResult:
    check_install(job)  # Raised, and not stored as the row's failure: the row is not at fault.
    return compute(job._replace(policy=policy))
