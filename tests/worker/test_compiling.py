import os
import subprocess
import sys

SCRIPT = """
import numpy as np
from tofpeak.numerics.polyline import interval
from tofpeak_worker.compiling import compile_apart

compile_apart(lambda: interval(np.arange(4.0), 2.5))
print(interval(np.arange(4.0), 2.5), interval.stats.cache_hits.total())
"""


def test_a_worker_loads_what_a_child_has_compiled(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
    assert printed == "2 1\n"


def test_a_worker_whose_child_dies_says_so_and_compiles_itself(tmp_path):
    dying = "parent = os.getpid(); compile_apart(lambda: os.getpid() != parent and os._exit(9) or "
    script = "import os" + SCRIPT.replace("compile_apart(lambda: ", dying)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout == b"2 0\n"
    assert b"ended with status 9" in done.stderr
