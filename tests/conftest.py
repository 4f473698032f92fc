import pytest
from hypothesis import HealthCheck, settings

from gpuwalk.cli.precompile import fill_cache, missing_variants
from gpuwalk.errors import DeviceError
from gpuwalk.system.device import find_card
from gpuwalk.system.machine import usable_cores
from gpuwalk.techniques.first import technique as backtracking
from tests.emulated_gpu import emulated, settings_from_environment

_MOST_PROCESSES_ON_CARD = 8  # They take turns on it.
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=150, **_COMMON)
settings.register_profile("long", max_examples=30_000, **_COMMON)


def pytest_addoption(parser):
    parser.addoption("--wheel", help="a wheel of this checkout, so that the tests build none")
    parser.addoption("--require-card", action="store_true", help="fail, and do not emulate a card")


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Most of a card's tests is compiling their kernels, so they take several cores unasked."""
    is_open = config.getoption("numprocesses", 0) is None and not hasattr(config, "workerinput")
    if is_open and config.getoption("--require-card"):
        config.option.numprocesses = min(usable_cores(), _MOST_PROCESSES_ON_CARD)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "gpu" in getattr(item, "fixturenames", ()):
            item.add_marker("gpu")


def pytest_terminal_summary(terminalreporter):
    if any("gpu" in report.keywords for report in terminalreporter.getreports("passed")):
        try:
            where = f"a real card, {find_card().name}"
        except DeviceError as error:
            where = f"the emulator: {error}"
        terminalreporter.write_line(f"The tests that compare devices ran on {where}")


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Before a whole run, compile once on all cores, and not in every process that runs tests."""
    config = session.config
    if config.getoption("--require-card"):
        try:
            find_card()
        except DeviceError as error:
            pytest.exit(f"--require-card, but there is no working card: {error}", 1)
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
def gpu(request):
    """A real card if there is one, else the emulated one. Its tests get the marker `gpu`."""
    try:
        real = find_card()
    except DeviceError:
        if request.config.getoption("--require-card"):
            raise
        with emulated(**settings_from_environment()):
            yield find_card()
    else:
        yield real


@pytest.fixture
def no_trial(monkeypatch):
    """A tiny formula gets no first tries, so that the simplifier and the plan's lanes see it."""
    monkeypatch.setattr("gpuwalk.search.search.TRIAL_LITERALS", -1)
    monkeypatch.setattr("gpuwalk.techniques.first.LUCKY_LITERALS", -1)


@pytest.fixture(params=["at once", "the long way"])
def either_way(request, monkeypatch):
    """Run a test on tiny formulas twice, the second time as if they were not tiny."""
    if request.param == "the long way":
        request.getfixturevalue("no_trial")
        monkeypatch.setattr(backtracking, "MOST_VARIABLES", -1)
