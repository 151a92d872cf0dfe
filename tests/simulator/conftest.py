import pytest

from simulator.sweeps import job, local


@pytest.fixture(scope="module")
def in_process():
    """A sweep's jobs run in this process, which spares it the start of a worker."""

    class Pool(local.LocalPool):
        def __init__(self, workers):
            super().__init__(1)  # Jobs on several threads would share one `sys.stdout`.

        def _run(self, each):
            return job.compute(each)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("simulator.sweeps.sweep.LocalPool", Pool)
        yield
