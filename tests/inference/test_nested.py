import sys

import numpy as np
import pytest

from atais.errors import InputError
from atais.inference.methods import run
from paper_problems import FLUX, LOG_Z, UNKNOWN, sine_target


def test_a_run_is_right_seeded_and_quiet(capfd):
    pytest.importorskip("ultranest")
    np.random.seed(5)
    first, again, other = (
        run(sine_target("constant"), "ultranest", seed=seed, live_points=100) for seed in (0, 0, 1)
    )
    assert first.log_z == again.log_z != other.log_z
    assert abs(first.log_z - LOG_Z["constant", UNKNOWN]) < 3 * first.log_z_error < 1.5
    assert first.summary()["constant.level"]["mean"] == pytest.approx(FLUX.mean(), abs=0.04)
    assert capfd.readouterr() == ("", "")
    assert np.random.random() == np.random.RandomState(5).random()


def test_a_missing_ultranest_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "ultranest", None)
    with pytest.raises(InputError, match="pip install ultranest"):
        run(sine_target("constant"), "ultranest")
