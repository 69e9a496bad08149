import subprocess
import sys

import mosek
import pytest

import rrcone as rr
from rrcone import solvers
from rrcone.errors import InputError, LicenseError, SolverError
from rrcone.solvers import Choice
from tests.fusion_task import failing, optimiser_double
from tests.solvers import programs


def uninstall(monkeypatch, name):
    monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"rrcone.solvers.{name}", raising=False)


def test_auto_takes_mosek_when_it_optimises_and_asks_once():
    asked = []
    with optimiser_double(before=asked.append):
        assert solvers.choose("auto") == solvers.choose("auto") == Choice("mosek")
    assert len(asked) == 1


def test_auto_falls_back_silently_with_a_note(capfd):
    with failing(1001):
        choice = solvers.choose("auto")
    assert choice.name == "clarabel"
    assert "licence (error 1001" in choice.note
    assert capfd.readouterr() == ("", "")


def test_a_licence_for_linear_programs_alone_is_passed_over():
    def refuse_cones(task):
        if task.getnumacc():
            raise mosek.Error(mosek.rescode.err_license_feature, "no PTON")

    with optimiser_double(before=refuse_cones):
        assert "error 1018" in solvers.choose("auto").note
        assert rr.mirror.nominal(rr.MaxReturn(0.6), [1, 2], [[1, 0], [0, 1]]).solver == "cvxopt"


def test_auto_has_nothing_to_say_without_mosek(monkeypatch):
    uninstall(monkeypatch, "mosek")
    assert solvers.choose("auto") == Choice("clarabel")


def test_named_mosek_is_never_replaced_and_sees_a_new_licence():
    with failing(1008), pytest.raises(LicenseError, match="MOSEKLM_LICENSE_FILE"):
        solvers.choose("mosek")
    with optimiser_double():
        assert solvers.choose("mosek") == Choice("mosek")


@pytest.mark.parametrize("name", ["mosek", "scs"])
def test_a_missing_package_names_its_extra(monkeypatch, name):
    uninstall(monkeypatch, name)
    with pytest.raises(SolverError, match=rf"not installed.*rrcone\[{name}\]"):
        solvers.solve(programs.interval(0, 1), name)
    info = next(info for info in solvers.available() if info.name == name)
    assert (info.installed, info.version, info.usable) == (False, None, False)


def test_an_old_scs_is_unusable_and_says_why(monkeypatch):
    monkeypatch.delattr("scs.SOLVE_SETTINGS")
    monkeypatch.delitem(sys.modules, "rrcone.solvers.scs", raising=False)
    with pytest.raises(SolverError, match=r"3\.4 or later.*rrcone\[scs\]"):
        solvers.choose("scs")


def test_a_result_records_the_fallback_and_a_named_mosek_raises():
    problem = rr.Utility(1), rr.Scenarios([[0.3, 0.0], [0.0, 0.1]], [[1, 0], [0, 1]])
    with failing(1008):
        stats = rr.minimax_regret(*problem).stats
        with pytest.raises(LicenseError, match="clarabel"):
            rr.minimax_regret(*problem, solver="mosek")
    assert stats.solver == "clarabel"
    assert "error 1008" in stats.fallback


@pytest.mark.parametrize("name", ["gurobi", "MOSEK", "", None, "memory"])
def test_an_unknown_name_lists_the_known(name):
    with pytest.raises(InputError, match="auto, mosek, clarabel or scs"):
        solvers.choose(name)


def test_available_tells_installed_from_usable():
    with failing(1008):
        mosek, clarabel, scs = solvers.available()
    assert (mosek.installed, mosek.usable, "1008" in mosek.reason) == (True, False, True)
    assert (clarabel.usable, clarabel.reason, scs.usable) == (True, None, True)
    assert clarabel.version == __import__("clarabel").__version__


def test_importing_loads_no_optional_solver():
    code = "import sys, rrcone.solvers; sys.exit('mosek' in sys.modules or 'scs' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
