"""Time the main job on two cores with every cache empty, then again, and watch each worker's memory.

Usage: python scripts/main_job.py [--write]
"""

import os
import sys
import tempfile

from measuring import caveat, options, publish, two_cores, watch

JOB = [sys.executable, "-m", "metrebench", "detector=bsm_edm", "dataset=complex"]


def main() -> None:
    options(__doc__).parse_args()
    two_cores()
    busy = caveat()
    with tempfile.TemporaryDirectory() as folder:
        # The first run also compiles the kernels, as it does after an install.
        env = {**os.environ, "METREBENCH_CACHE": f"{folder}/cache", "NUMBA_CACHE_DIR": f"{folder}/numba"}
        cold, warm = (watch(JOB, cwd=folder, env=env) for _ in range(2))
    said = f"{cold.seconds:.0f} s with every cache empty and {warm.seconds:.1f} s repeated"
    publish("measurements.md", "main", f"{said}, in {cold.peak_mb:.0f} MB.{busy}")


if __name__ == "__main__":
    main()
