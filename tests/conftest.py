import pytest
from hypothesis import HealthCheck, settings

from gpuwalk.cli.precompile import fill_cache, missing_variants
from gpuwalk.errors import DeviceError
from gpuwalk.lanes import backtracking, lucky
from gpuwalk.plan import tuning
from gpuwalk.system.device import find_gpu
from tests.emulated_gpu import emulated

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=150, **_COMMON)
settings.register_profile("long", max_examples=30_000, **_COMMON)


def pytest_addoption(parser):
    parser.addoption("--wheel", help="a wheel of this checkout, so that the tests build none")


def pytest_sessionstart(session):
    """Before a whole run, compile once on all cores, and not in every process that runs tests."""
    config = session.config
    whole = config.args_source == config.ArgsSource.TESTPATHS and not config.option.keyword
    if whole and not hasattr(config, "workerinput") and (missing := missing_variants()):
        fill_cache(missing)


def pytest_configure(config):
    if not config.getoption("--hypothesis-profile"):
        settings.load_profile("quick")


@pytest.fixture
def card():
    """The emulated card, for tests that set its limits or make it fail."""
    with emulated() as card:
        yield card


@pytest.fixture
def gpu():
    """A real card if there is one, else the emulated one."""
    try:
        real = find_gpu()
    except DeviceError:
        with emulated():
            yield find_gpu()
    else:
        yield real


@pytest.fixture
def no_trial(monkeypatch):
    """A tiny formula gets no first tries, so that the simplifier and the plan's lanes see it."""
    monkeypatch.setattr(tuning, "TRIAL_LITERALS", -1)
    monkeypatch.setattr(lucky.Lucky, "try_alone", lambda _: None)


@pytest.fixture(params=["at once", "the long way"])
def either_way(request, monkeypatch):
    """Run a test on tiny formulas twice, the second time as if they were not tiny."""
    if request.param == "the long way":
        request.getfixturevalue("no_trial")
        monkeypatch.setattr(backtracking, "MOST_VARIABLES", -1)
