"""`survey`, its file and page, and the paired comparison."""

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import wfdb
from scipy import stats

import afteach as af
from afteach.cli import main
from afteach.evaluation.survey import table as surveying


def write(folder, name, comments=(), **settings):
    ecg = af.simulate(10, **settings)
    units = ["mV"] * len(ecg.leads)
    wfdb.wrsamp(
        name,
        250,
        units,
        [*ecg.leads],
        ecg.signals,
        fmt=["16"] * len(units),
        comments=[*comments],
        write_dir=str(folder),
    )


@pytest.fixture
def folder(tmp_path):
    (ward := tmp_path / "ward").mkdir()
    write(
        ward,
        "a",
        ["Age: 71", "Sex: Female", "Name: Private Person"],
        f_frequency=7,
        f_variation=0.1,
    )
    write(ward, "b", rhythm="sinus")
    (ward / "=c<i>.csv").write_text("nothing")
    return ward


def test_each_lead_has_a_row_and_a_bad_file_has_one(folder):
    table = af.survey(folder).set_index(["recording", "lead"])
    assert [*table.index] == [
        ("=c<i>.csv", ""),
        *((f"{n}.hea", x) for n in "ab" for x in ("II", "V1")),
    ]
    row = table.loc["a.hea", "V1"]
    assert (row.age, row.sex, row.rhythm, row.af_burden, row.usable) == (71, "F", "AFIB", 1, True)
    assert [row.atrial_rate, row.patient_rate, 1 / row.cycle_length] == pytest.approx(
        [7] * 3, abs=0.2
    )
    indices = af.extract(af.load(folder / "a.hea")).metrics()
    for column in ("atrial_rate", "f_wave_amplitude", "f_wave_quality", "harmonic_decay"):
        assert row[column] == pytest.approx(indices[column])
        assert table.loc["b.hea"][column].isna().all()
    assert (table.failure != "").tolist() == [True, False, False, False, False]


def test_atrial_figures_cover_the_time_in_af_alone():
    ecg = af.simulate(100, leads=1, rhythm="sinus", episodes=[("AFIB", 70, 100)], f_amplitude=0.1)
    [row] = af.survey(ecg).itertuples()
    true = af.metrics.f_wave_amplitude(ecg.truth[70 * 250 :, 0], 250)
    assert row.f_wave_amplitude == pytest.approx(true, rel=0.15)
    assert (row.rhythm, row.af_burden) == ("AFIB", pytest.approx(0.3, abs=0.05))


def test_a_dead_lead_and_a_faulty_method_cost_their_own_rows():
    ecg = af.simulate(10)
    ecg.signals[:, 1] = np.nan
    assert ["flat or missing" in why for why in af.survey(ecg).failure] == [False, True]
    assert af.survey(ecg, lambda ecg: 1 / 0).failure.tolist() == [
        "ZeroDivisionError: division by zero"
    ]


def test_an_interrupted_run_goes_on(folder, tmp_path, monkeypatch):
    out, rows_of, seen = tmp_path / "t.csv", surveying.rows_of, []

    def spy(source, name, settings):
        seen.append(name)
        if seen == ["=c<i>.csv", "a.hea", "b.hea"]:
            raise KeyboardInterrupt
        return rows_of(source, name, settings)

    monkeypatch.setattr(surveying, "rows_of", spy)
    with pytest.raises(KeyboardInterrupt):
        af.survey(folder, out=out)
    table = af.survey(folder, out=out)
    assert seen[3:] == ["=c<i>.csv", "b.hea"]
    pd.testing.assert_frame_equal(table, af.survey(folder))
    write(folder, "a", f_frequency=5, f_variation=0.1)
    assert af.survey(folder, out=out).atrial_rate[1] == pytest.approx(5, abs=0.2)


def test_another_table_is_never_mixed_in_or_replaced(folder, tmp_path):
    def scaled(gain):
        return lambda ecg: gain * ecg.lead(0)

    af.survey(folder, scaled(1), out=(out := tmp_path / "t.csv"))
    af.survey(folder, scaled(1), out=out)
    before = out.read_bytes()
    for method, more in ((scaled(2), {}), ("abs", {}), (scaled(1), {"duration": 8})):
        with pytest.raises(FileExistsError, match="other settings"):
            af.survey(folder, method, out=out, **more)
    out.write_bytes(before + b"my note")
    with pytest.raises(FileExistsError, match="not as this survey wrote it"):
        af.survey(folder, scaled(1), out=out)
    assert out.read_bytes() == before + b"my note"


def test_the_command_writes_a_table_and_a_page_in_which_text_stays_text(folder, capsys):
    command = ["survey", str(folder), "--out", str(folder / "t.csv"), "--report"]
    assert main(command) == main(command) == 0
    assert "3 recordings, 5 rows" in capsys.readouterr().out.splitlines()[-1]
    text, page = ((folder / name).read_text("utf-8") for name in ("t.csv", "t.html"))
    assert text.startswith("\ufeffrecording,") and "\n'=c<i>.csv" in text
    assert "=c&lt;i&gt;.csv" in page and "<i>" not in page and "not AF or flutter" in page
    assert "Private" not in text + page + (folder / ".t.csv.progress").read_text()
    assert main(["survey", str(folder / "nowhere")]) == 1


@pytest.mark.slow
def test_processes_and_dask_give_the_same_table(folder):
    distributed = pytest.importorskip("distributed")
    alone = af.survey(folder)
    pd.testing.assert_frame_equal(af.survey(folder, n_jobs=2), alone)
    cluster = {"processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(**cluster) as client, joblib.parallel_config("dask"):
        pd.testing.assert_frame_equal(af.survey(folder, n_jobs=2), alone)
        assert client.cluster.scheduler.n_tasks > 0


def test_compare_takes_several_leads_and_given_beats():
    ecg = af.simulate(10)

    def count(ecg, beats):
        return len(beats) * np.sin(40 * ecg.time)

    few = ecg.annotations[:4]
    table = af.compare([ecg, ecg], count, lead=["V1", "II"], beats=[few, ecg.annotations])
    assert table.lead.tolist() == ["V1", "II"] * 2
    sizes = table.f_wave_amplitude / 2
    assert sizes.tolist() == pytest.approx([4, 4, *[len(ecg.annotations)] * 2], rel=0.01)
    assert af.compare(ecg, count, beats="annotations").f_wave_amplitude[0] / 2 == sizes[2]


def test_the_paired_interval_is_that_of_the_paired_t_test():
    a, b = [1.0, 2, 4, 7, np.nan], [2.0, 2, 7, 8, 1]
    table = pd.DataFrame(
        {"recording": [*"vwxyz"] * 2, "method": [*"aaaaabbbbb"], "rms_error": a + b}
    )
    pair = af.paired(table, "a", "b")
    assert (pair.mean, pair.left_out) == (-1.25, ["z"])
    assert pair.interval == pytest.approx(stats.ttest_rel(a[:4], b[:4]).confidence_interval())
    with pytest.raises(ValueError, match="Unknown method"):
        af.paired(table, "a", "c")
    figure, axes = plt.subplots(3)
    ecg = af.simulate(10)
    for thing, ax in zip((pair, ecg, af.extract(ecg, "abs")), axes, strict=True):
        assert thing.plot(ax=ax) is figure and ax.lines
    assert axes[0].lines[-1].get_ydata().tolist() == [-3000, -1000, -1000, 0]
