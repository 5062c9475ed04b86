import pytest
from hypothesis import HealthCheck, settings

from thbm import _kernels
from thbm._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def use_path(monkeypatch):
    return lambda path: monkeypatch.setattr(_kernels, "active_path", lambda: path)


@pytest.fixture(params=["baseline", "avx2", "avx512"])
def cpu_path(request, use_path):
    if request.param not in _kernels.available_paths():
        pytest.skip(f"this machine cannot run {request.param}")
    use_path(request.param)
    return request.param


@pytest.fixture
def run_command(capsys):
    """Runs the command line in this process, and gives its status, output and errors."""

    def run(*words):
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run
