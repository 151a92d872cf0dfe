"""Workers on a Dask cluster."""

import contextlib
import logging
import math
import time
from concurrent.futures import CancelledError, Future
from typing import TYPE_CHECKING, Any, Union

from scenarios import InputError
from scenarios.errors import brief
from simulator.extras import require
from simulator.sweeps.job import Job, RowResult, compute, failure

if TYPE_CHECKING:
    from distributed import Client

Scheduler = Union[str, "Client"]

CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2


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

    def room(self) -> int:
        """How many jobs may be under way. Workers come and go, so they are counted again."""
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception as error:
                raise self._lost() from error
            if threads == 0 and self._threads != 0:
                logging.getLogger("acisim").warning(
                    "Waiting for workers. Start one with: dask worker %s", self._address
                )
            self._threads, self._counted = threads, time.monotonic()
        return 16 + 4 * (self._threads or 0)

    def submit(self, job: Job) -> Future[RowResult]:
        if self._client.status != "running":
            raise self._lost()
        future: Future[RowResult] = self._executor.submit(compute, job)
        return future

    def collect(self, future: Future[RowResult]) -> RowResult:
        try:
            return future.result()
        except self._dask.KilledWorker:
            return failure("Each worker that tried it died. It may crash or run out of memory.")
        except (CancelledError, OSError) as error:
            raise self._lost() from error
        except Exception as error:  # `compute` raises nothing, so it could not be loaded.
            raise InputError(
                f"The cluster cannot run a sweep ({type(error).__name__}: {error}). Install the "
                "same acisim and Dask for the scheduler and every worker."
            ) from error

    def close(self) -> None:
        """Withdraw our jobs. A client that the user passed in stays open."""
        if self._is_ours:
            # Dask logs a traceback if it is closed while it tries to reconnect.
            log = logging.getLogger("distributed.client")
            was_disabled, log.disabled = log.disabled, True
            try:
                self._client.close()
            finally:
                log.disabled = was_disabled
        else:
            with contextlib.suppress(Exception):  # It may have lost its scheduler.
                self._executor.shutdown(wait=False)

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
