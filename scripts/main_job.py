"""Time the main job on two cores with every cache empty, then again, and watch each worker's memory.

Usage: python scripts/main_job.py
"""

import os
import sys
import tempfile

from measuring import two_cores, watch

JOB = [sys.executable, "-m", "metrebench", "detector=bsm_edm", "dataset=complex"]


def main() -> None:
    two_cores()
    with tempfile.TemporaryDirectory() as folder:
        # The first run also compiles the kernels, as it does after an install.
        env = {**os.environ, "METREBENCH_CACHE": f"{folder}/cache", "NUMBA_CACHE_DIR": f"{folder}/numba"}
        for name in ("empty caches", "repeated"):
            used = watch(JOB, cwd=folder, env=env)
            print(f"{name}: {used.seconds:.1f} s; largest process {used.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
