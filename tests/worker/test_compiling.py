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
