import pytest

from simulator.output.database import Database
from simulator.sweeps import conduct, job, local


@pytest.fixture(scope="module")
def no_syncing():
    """Stores and classes do not wait for the disk, which only a power cut would show."""
    connect = Database.__init__

    def connect_without_syncing(self, *arguments, **options):
        connect(self, *arguments, **options)
        self.query("PRAGMA synchronous = OFF")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Database, "__init__", connect_without_syncing)
        yield


@pytest.fixture(scope="module")
def in_process(no_syncing):
    """A sweep's jobs run in this process, which spares it the start of a worker."""

    class Pool(local.LocalPool):
        def __init__(self, workers):
            super().__init__(1)  # Jobs on several threads would share one `sys.stdout`.

        def _run(self, each):
            return job.compute(each)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("simulator.sweeps.sweep.LocalPool", Pool)
        patch.setattr(conduct, "_DECISIONS", 30)
        yield
