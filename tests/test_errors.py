"""Errors and notes know the arguments that they name."""

import copy
import pickle
import subprocess
import sys

import pytest

import rrcone as rr
from rrcone.errors import Message, advice, arg, marked


def shout(argument):
    return argument.name.upper()


def test_an_error_holds_its_argument_and_reads_plainly():
    with pytest.raises(rr.InputError) as caught:
        rr.Constraints(max_turnover="a lot")
    assert caught.value.arguments == ("max_turnover",)
    assert f"{caught.value}" == "max_turnover must be a number, not 'a lot'."


def test_a_quoted_error_keeps_its_arguments():
    inner = rr.InputError(f"Try {arg('scaled', False)}{advice(' with ' + arg('seed', 0.1 + 0.2))}.")
    outer = Message(f"a.csv: {marked(inner)}")
    assert outer == "a.csv: Try scaled=False with seed=0.3."
    assert outer.spelled(shout) == "a.csv: Try SCALED with SEED."
    assert outer.spelled(shout, with_advice=False) == "a.csv: Try SCALED."
    assert copy.deepcopy(outer).spelled(shout) == outer.spelled(shout)


def test_marks_cross_processes_in_a_pickle_but_not_in_text():
    code = (
        "import pickle, sys; from rrcone.errors import *; mark = arg('radius');"
        "sys.stdout.buffer.write(pickle.dumps((LicenseError(mark + ' is bad'), mark)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    error, foreign = pickle.loads(done.stdout)
    assert type(error) is rr.LicenseError
    assert Message(error).spelled(shout) == "RADIUS is bad"
    for text in (foreign, "max_turnover", "{radius}", "method='exchange'"):
        assert Message(f"{text} is an asset").spelled(shout) == f"{text} is an asset"
