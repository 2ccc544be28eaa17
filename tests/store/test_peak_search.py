"""Each way of running a search, against arithmetic on peaks with error bars of every size."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from sqlalchemy import event

from tests.support.samples.jobs import submit_upload, upload_of
from tofpeak.types.assignment import Assignment, PeakIon
from tofpeak.types.peak_list import MEASURES, Flag, PeakList, PickReport
from tofpeak.types.pick_settings import JointSettings
from tofpeak.types.spectrum import Spectrum
from tofpeak_api.routers.peak_search import PeakQuery
from tofpeak_store.job_state.outputs import Outputs
from tofpeak_store.records.spectra import add_spectrum
from tofpeak_store.search import peak_search, search_scope
from tofpeak_store.search.filters import Filter
from tofpeak_store.search.formula_search import FormulaSearch
from tofpeak_store.search.peak_search import PeakSearch, Window

COUNT = 300
ION = PeakIon(charge=1, assignments=[Assignment(formula="C35H68+", mz=488.53, probability=0.6)])


@pytest.fixture
def stored(project):
    """Six spectra with the same peaks, about m/z 500."""
    random = np.random.default_rng(0)
    sigma = 10 ** random.uniform(-5, 1.3, COUNT)
    blank = dict.fromkeys(MEASURES, np.full(COUNT, np.nan))
    peaks = replace(
        PeakList(**blank, flags=np.arange(COUNT) % 16, report=PickReport(settings=JointSettings())),
        mz=500 + sigma * random.uniform(-5, 5, COUNT),
        mz_sigma=np.where(np.arange(COUNT) % 10, sigma, np.nan),
        mz_calibration_sigma=np.where(np.arange(COUNT) % 3, np.nan, 2 * sigma),
        ions=tuple(PeakIon() if n % 4 else ION for n in range(COUNT)),
    )
    job = submit_upload(project)
    outputs = Outputs(project, job.id)
    for place, side in enumerate("babbbb"):
        spectrum = Spectrum(np.ones(3), np.arange(3.0), metadata={"side": side, "place": place})
        add_spectrum(outputs, upload_of(project, job), spectrum, peaks)
    with project.store.database.writing() as session:
        outputs.save(session)
    return peaks


def masses(project, search, after=None):
    page = search.run(project, after, 37)
    return [row["mz"] for _, row in page] + (masses(project, search, page[-1][0]) if page else [])


def test_every_plan_finds_each_peak_within_its_own_sigma(project, stored, monkeypatch):
    sigma = np.hypot(stored.mz_sigma, np.nan_to_num(stored.mz_calibration_sigma))
    unflagged = stored.flags & (Flag.OVERLAP | Flag.EDGE) == 0
    expected = sorted(stored.mz[(abs(stored.mz - 500) <= 3 * sigma) & unflagged])
    of_peaks = PeakQuery(mz=[500], without_flags=["overlap,edge"]).peak_conditions()
    assert len(expected) > 30

    side_a = Filter([{"side=a"}]).of_searched_spectra(project)
    outer = Filter([{"place=0", "place=5"}]).of_searched_spectra(project)
    both = [{"side=a", "side=b"}]
    filters = [(side_a, []), (side_a, both), ([], [*both, {"side=a"}])]
    monkeypatch.setattr(peak_search, "_FEW_LISTS", 0)
    for hashed, few, sample, cost, (of_spectra, labels) in product(
        (9, 1), (9, 0), (9, 2), (0, 9), filters
    ):
        monkeypatch.setattr(peak_search, "_ROW_COST", cost)
        monkeypatch.setattr(search_scope, "_SAMPLE", sample)
        monkeypatch.setattr(search_scope, "_MOST_HASHED", hashed)
        monkeypatch.setattr(search_scope, "_FEW_LISTS", few)
        search = PeakSearch([Window(500, math.inf)], 3, of_peaks, of_spectra, labels)
        assert masses(project, search) == expected
        by_formula = FormulaSearch(["C35H68+"], 0.5, [], of_spectra, labels)
        assert masses(project, by_formula) == list(stored.mz[::4])
        far_apart = replace(by_formula, of_spectra=outer, label_choices=[])
        assert masses(project, far_apart) == list(stored.mz[::4]) * 2
    assert masses(project, replace(search, label_choices=[])) == sorted(expected * 6)


@pytest.mark.parametrize("store", ["sqlite"], indirect=True)
@pytest.mark.parametrize(
    ("sigmas", "labels", "index"),
    [
        (None, [], "project_id=? AND mz>? AND mz<?"),
        (3, [], "project_id=? AND sigma_class=? AND mz>? AND mz<?"),
        (None, [{"side=a"}], "peak_list_number=?"),
    ],
)
def test_a_search_scans_no_table(project, stored, sigmas, labels, index):
    """SQLite plans alike for tables of any size, so a small one shows what a large one gets."""
    engine, statements = project.store.database.engine, []
    event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2:4]))
    PeakSearch([Window(500, 0.1)], sigmas, [], [], labels).run(project, None, 10)

    queries = [(sql, values) for sql, values in statements if sql.startswith("SELECT")]
    with engine.connect() as connection:
        plans = [connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {q}", v).all() for q, v in queries]
    steps = [step.detail for plan in plans for step in plan]
    assert any(step.startswith("SEARCH peaks") and index in step for step in steps), steps
    scans = [step for step in steps if step.startswith("SCAN") and step != "SCAN CONSTANT ROW"]
    assert all("anon" in step for step in scans), steps
