import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("quick")

SAMPLES = Path(__file__).resolve().parents[2] / "shared" / "samples"


def pytest_configure(config):
    """Workers and the commands that tests start inherit these, which save minutes."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    sys.dont_write_bytecode = False
    if not hasattr(config, "workerinput"):
        calibrations = tempfile.TemporaryDirectory()
        config.add_cleanup(calibrations.cleanup)
        os.environ["XDG_CACHE_HOME"] = calibrations.name


def pytest_addoption(parser):
    parser.addoption(
        "--units", type=int, default=1, help="How many simulated units each whole-system test runs."
    )


def pytest_generate_tests(metafunc):
    if "unit_seed" in metafunc.fixturenames:
        metafunc.parametrize("unit_seed", range(1, metafunc.config.getoption("--units") + 1))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a `sampled(n)` test's cases, one in n stays in the quick run, and the others are slow."""
    seen = Counter()
    for item in items:
        if sampled := item.get_closest_marker("sampled"):
            if seen[item.function] % sampled.args[0]:
                item.add_marker(pytest.mark.slow)
            seen[item.function] += 1


@pytest.fixture
def samples():
    """The folder of real instrument files, which is not part of the project."""
    if not SAMPLES.is_dir():
        pytest.skip("the sample instrument files are not here")
    return SAMPLES
