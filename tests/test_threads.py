"""How the core shares the machine: threads, the GIL, Ctrl-C and fork."""

import os
import signal
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pfcore

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")
PHASE = np.random.default_rng(0).normal(size=1_000_000)


def python(script, **environment):
    command = [sys.executable, "-c", f"import numpy as np, pfcore\n{script}"]
    env = {**os.environ, **environment}
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120, check=True)


@pytest.mark.parametrize("statistic", [pfcore.oadev, pfcore.mdev])
def test_the_number_of_threads_changes_nothing(statistic):
    before = pfcore.set_threads(1)
    try:
        alone = statistic(PHASE, tau0=1)
        assert pfcore.set_threads(5) == 1
        assert_array_equal(statistic(PHASE, tau0=1).lo, alone.lo)
    finally:
        pfcore.set_threads(before)


def test_the_environment_limits_threads():
    assert python("print(pfcore.set_threads(None))", PFCORE_THREADS="7").stdout == "7\n"
    assert "PFCORE_THREADS='many' is ignored" in python("", PFCORE_THREADS="many").stderr


def test_a_wrong_limit_is_refused():
    with pytest.raises(pfcore.InputError, match="threads must be a whole number of 1 or more"):
        pfcore.set_threads(0)


def test_the_array_is_borrowed():
    pfcore.oadev(PHASE[:10], tau0=1)
    tracemalloc.start()
    pfcore.oadev(PHASE, tau0=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < PHASE.nbytes / 100


def test_other_threads_run_during_a_call():
    """With no forced switches, this thread gets a turn only if the call gives up the GIL."""
    pfcore.oadev(PHASE[:10], tau0=1)
    factors = np.arange(1, 2000)
    request = pfcore.stability.request.checked_request(
        pfcore.stability.catalogue.STATISTICS["oadev"], "phase", 1.0, factors, None, None, True
    )
    order = []

    def compute():
        pfcore._core.stability.estimate(request, PHASE, None, None)
        order.append("call ended")

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker = threading.Thread(target=compute)
        worker.start()
        order.append("other thread ran")
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert order == ["other thread ran", "call ended"]


@posix
def test_ctrl_c_stops_a_call_that_would_take_many_minutes():
    script = f"""
import os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
x = np.random.default_rng(0).normal(size=5_000_000)
pfcore.oadev(x[:10], tau0=1)
try:
    threading.Timer(1, os.kill, (os.getpid(), {signal.SIGINT.value})).start()
    pfcore.oadev(x, tau0=1, taus="all", confidence=None)
except KeyboardInterrupt:
    print("stopped", pfcore.oadev(x[:9], tau0=1).n[0])
"""
    assert python(script).stdout == "stopped 7\n"


@posix
def test_a_forked_child_computes_after_its_parent_used_threads():
    script = """
import os
pfcore.set_threads(4)
x = np.random.default_rng(0).normal(size=1_000_000)
wanted = pfcore.mdev(x, tau0=1).dev
if (child := os.fork()) == 0:
    os._exit(0 if (pfcore.mdev(x, tau0=1).dev == wanted).all() else 1)
print(os.waitpid(child, 0)[1])
"""
    assert python(script).stdout == "0\n"


def test_a_deviation_loads_no_heavy_library():
    script = """
import sys
pfcore.oadev(np.arange(9.0), tau0=1)
print(sorted({"polars", "matplotlib", "pyvisa", "serial", "rich", "scipy"} & set(sys.modules)))
"""
    assert python(script).stdout == "[]\n"
