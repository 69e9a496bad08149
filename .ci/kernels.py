"""Print the OpenBLAS kernels, besides the default one, that this processor can run."""

import os
import subprocess
import sys

from numpy._core._multiarray_umath import __cpu_features__ as features

# What each needs. The first of an architecture rounds least like a recent processor's default.
KERNELS = {
    "Sandybridge": ("AVX",),
    "Haswell": ("AVX2", "FMA3"),
    "Nehalem": ("SSE42",),
    "ARMV8": ("ASIMD",),
}
REPORT = """import numpy, threadpoolctl
print(*(library.get("architecture") for library in threadpoolctl.threadpool_info()))"""


def loaded(**settings: str) -> bytes:
    return subprocess.check_output([sys.executable, "-c", REPORT], env=os.environ | settings)


default = loaded()
for kernel, needs in KERNELS.items():
    # Another BLAS, or a build with one kernel, ignores the setting.
    if all(map(features.get, needs)) and loaded(OPENBLAS_CORETYPE=kernel) != default:
        print(kernel)
