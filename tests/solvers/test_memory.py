import numpy as np
import pytest

from rrcone import solvers
from rrcone.errors import UnsupportedError
from rrcone.solvers import memory
from tests.solvers import programs

GB = 2**30


@pytest.fixture
def _four_gigabytes(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 4e9)


@pytest.mark.usefixtures("_four_gigabytes")
def test_a_large_psd_block_is_refused_on_clarabel_but_not_on_scs():
    with pytest.raises(UnsupportedError, match=r"GB of memory on clarabel, and 4\.0 GB.*Split it"):
        solvers.require_fit("clarabel", psd_order=1000, remedy="Split it.")
    solvers.require_fit("scs", psd_order=1000, remedy="")
    solvers.require_fit("clarabel", psd_order=100, remedy="")


@pytest.mark.usefixtures("_four_gigabytes")
@pytest.mark.parametrize("solver", ["clarabel", "scs", "mosek", "export"])
def test_too_many_coefficients_are_refused_everywhere(solver):
    with pytest.raises(UnsupportedError, match="Use fewer"):
        solvers.require_fit(solver, nonzeros=10**9, remedy="Use fewer.")


def test_solve_applies_the_limit_itself(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 5e7)
    with pytest.raises(UnsupportedError, match="scs"):
        solvers.solve(programs.largest_eigenvalue(np.eye(50)), "clarabel")


@pytest.mark.parametrize(("order", "peak"), [(50, 88.5e6), (70, 327e6), (90, 880e6)])
def test_the_estimate_is_just_above_clarabels_measured_peaks(order, peak):
    assert peak < memory.estimate("clarabel", [order], 0) < 1.3 * peak


@pytest.mark.parametrize(
    ("solver", "order", "nonzeros", "peak"),
    [
        ("scs", 400, 242_202, 310e6),
        ("scs", 400, 840_206, 528e6),
        ("scs", 800, 964_402, 839e6),
        ("export", 800, 964_402, 366e6),
    ],
)
def test_the_estimate_covers_the_measured_peaks_of_arrp(solver, order, nonzeros, peak):
    assert peak < memory.estimate(solver, [order], nonzeros) < 2 * peak


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8 * GB),
        ({"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"}, 8 * GB),
        (
            {
                "proc/self/cgroup": "0::/pod/job\n",
                "sys/fs/cgroup/pod/job/memory.max": "max\n",
                "sys/fs/cgroup/pod/memory.max": 4 * GB,
                "sys/fs/cgroup/pod/memory.current": 3 * GB,
                "sys/fs/cgroup/pod/memory.stat": f"active_file 7\ninactive_file {GB}\n",
            },
            2 * GB,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu,cpuacct:/\n4:memory:/not/mounted/here\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": 4 * GB,
                "sys/fs/cgroup/memory/memory.usage_in_bytes": GB,
            },
            3 * GB,
        ),
        (
            {
                "proc/self/limits": f"Max address space    {2 * GB}    unlimited    bytes\n",
                "proc/self/status": "VmSize:\t 1048576 kB\n",
            },
            GB,
        ),
    ],
)
def test_the_tightest_limit_counts(tmp_path, files, expected):
    system = {"proc/meminfo": "MemTotal: 99999999 kB\nMemAvailable:  8388608 kB\n"}
    for name, text in (system | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(text))
    assert memory.available_memory(tmp_path) == expected
