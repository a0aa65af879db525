"""What is assumed of other libraries and formats holds, or has a fallback."""

import bz2
import ctypes
import io
import os
import sys
import threading
import zipfile
from contextlib import ExitStack
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from builders import csv

from fsmooth.formats import source
from fsmooth.formats.typed import workbook
from fsmooth.pipeline import executors

TABLE = csv(t=np.arange(50), y=np.sin(np.arange(50)))


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_of_any_level(level, run):
    assert run("spline", data=bz2.compress(TABLE.encode(), level)).out == run("spline", data=TABLE).out


@pytest.mark.parametrize(("is_open", "waiting", "is_ready"), [(1, 0, False), (1, 5, True), (0, 0, True)])
def test_a_pipe_on_windows_is_ready_only_with_data_or_at_its_end(is_open, waiting, is_ready, monkeypatch):
    def peek(handle, buffer, size, read, available, left):
        available.contents.value = waiting
        return is_open

    reading, writing = os.pipe()
    os.write(writing, b"1,2\n")
    with ExitStack() as cleanup, open(reading, "rb") as stream, open(writing, "wb"):
        live = source.Source("-", stream, cleanup)
        live.read(4)
        monkeypatch.setattr(source, "sys", Mock(platform="win32"))
        monkeypatch.setitem(sys.modules, "msvcrt", Mock(get_osfhandle=int))
        monkeypatch.setattr(ctypes, "windll", Mock(kernel32=Mock(PeekNamedPipe=peek)), raising=False)
        assert live.has_more() == is_ready


def test_a_blas_that_is_loaded_during_a_call_has_one_thread_too(shell):
    script = """
from threadpoolctl import threadpool_info
from fsmooth.engine.linear.lapack import single_threaded_blas
with single_threaded_blas():
    import scipy.linalg
    print({library["num_threads"] for library in threadpool_info()})"""
    assert shell(f"OPENBLAS_NUM_THREADS=2 python -c '{script}'").text == "{1}\n"


def test_only_a_process_with_one_thread_forks(shell):
    script = "from fsmooth.pipeline.executors import _start_method; import pyarrow; print(_start_method())"
    assert shell(f"python -c '{script}'").text == ("fork\n" if sys.platform == "linux" else "spawn\n")
    release = threading.Event()
    threading.Thread(target=release.wait).start()
    method = executors._start_method()
    release.set()
    assert method == "spawn"


def test_formulas_are_found_without_the_private_path_of_a_sheet():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<c><f>A1</f><v/></c>")
    assert workbook._has_formulas(file, object())


@pytest.mark.parametrize("container", ["AIFF", "AU", "W64", "SVX"])
def test_a_cut_recording_is_noticed_without_the_log_of_libsndfile(container, run, monkeypatch):
    file = io.BytesIO()
    soundfile.write(file, np.sin(np.arange(4000) / 9) / 2, 8000, "PCM_16", format=container)
    monkeypatch.setattr(soundfile.SoundFile, "extra_info", "")
    options = ("spline", "--lambda", 1, "--to", "wav")
    assert "cut off" not in run(*options, data=file.getvalue()).err
    assert "holds 3,000 of the 4,000 frames" in run(*options, data=file.getvalue()[:-2000]).err
