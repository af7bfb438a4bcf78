"""What a release wrote opens in every later one, and stays safe as classes change."""

import dataclasses
import pickle
import warnings
from dataclasses import dataclass

import pytest
import released_cases as cases
import xarray as xr

import strataloom as sl
from strataloom._core.frozen import Frozen, fields_of, saved_name
from strataloom.storage import _decoding

RELEASES = sorted(path for path in cases.FOLDER.iterdir() if path.is_dir())
releases = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def kinds_in(value):
    if isinstance(value, Frozen):
        return {saved_name(type(value))} | kinds_in(fields_of(value))
    if isinstance(value, (list, tuple)):
        return set().union(*map(kinds_in, value))
    is_dict = hasattr(value, "values") and callable(value.values)
    return kinds_in(list(value.values())) if is_dict else set()


@releases
def test_released_files_and_pickles_equal_the_same_calls_today(release):
    today = cases.descriptions()
    assert sl.load(release / "things.arrow")["descriptions"] == today
    pickled = pickle.loads((release / "things.pickle").read_bytes())
    assert len(pickled) > 10 and all(thing in today for thing in pickled)


@releases
def test_released_results_can_be_read_and_drawn(release):
    things = sl.load(release / "things.arrow")
    for thing in [*things["outcomes"], *things["results"].values()]:
        assert repr(thing)
        if isinstance(thing, Frozen) and hasattr(thing, "plot"):
            assert thing.plot() is not None
    results = things["results"]
    assert results["perturbation"].realizations.name == "facies"
    assert list(results["esmda"].realizations) == ["impedance", "porosity", "permeability"]


def test_the_first_releases_files_hold_every_kind_that_it_could_save():
    held = kinds_in(sl.load(RELEASES[0] / "things.arrow"))
    kinds = """Accuracy Aquifer Bars BlindWellTest BodyProperty ByFacies Channels CrossValidation
        DSS Declustering Distribution Ellipses Exponential FaciesInversionResult Field FlowModel
        Fluids Fractures Gaussian Grid HistoryMatch HorizonGrid Injector InversionResult Lobes
        Nested Nugget OPMFlow ObjectModel ObjectRealization PoreVolumeMatch PoreVolumes Producer
        Relative Representatives Reproduction SGS SIS SNESIM Spherical Streamlines Wavelet WellTest
        WellTie"""
    assert held == set(kinds.split()) and held <= set(_decoding.classes())


@releases
@pytest.mark.parametrize("name", cases.steppers())
def test_a_released_checkpoint_resumes_and_still_holds_the_wells(release, name):
    stepper = cases.steppers()[name]()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(is from strataloom|did not converge)")
        stepper.resume(release / f"{name}.arrow")
        assert stepper.iteration == 1
        if not stepper.finished:
            stepper.step()
        result = stepper.result()
    then = sl.load(release / "things.arrow")["results"][name]
    assert result.history.loc[1, then.history.columns].equals(then.history.loc[1])
    assert result.history.index.equals(then.history.index)
    if name not in ("facies", "well_tests", "perturbation"):
        wells = {axis: cases.study().wells[axis].to_xarray() for axis in "xyz"}
        xr.testing.assert_equal(result.realizations.sel(wells), then.realizations.sel(wells))


def with_a_new_option(kind):
    fields = [("option", int, dataclasses.field(default=7, kw_only=True))]
    options = dict(frozen=True, eq=False, repr=False, namespace={"_saved_as": kind.__name__})
    return dataclasses.make_dataclass("Later", fields, bases=(kind,), **options)


def test_a_new_option_at_its_default_strands_no_checkpoint_and_no_pickle():
    study, Later = cases.study(), with_a_new_option(sl.SGS)
    old = object.__new__(Later)
    old.__setstate__(study.ai.__getstate__())
    assert old == Later(**fields_of(study.ai)) != old.replace(option=8)

    def resumed(prior):
        stepper = sl.ImpedanceInversion(prior, study.rock["seismic"], study.wavelet, 4, seed=3)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*is from strataloom")
            stepper.resume(RELEASES[0] / "gsi.arrow")
        return stepper.iteration

    assert resumed(old) == 1
    with pytest.raises(sl.InputError, match="prior.option is 8 but was absent"):
        resumed(old.replace(option=8))
    with pytest.raises(sl.InputError, match="prior.neighbours is 12 but was 24"):
        resumed(old.replace(neighbours=12))


def test_a_renamed_class_with_a_renamed_field_opens_its_old_files(tmp_path, monkeypatch):
    @dataclass(frozen=True, eq=False, repr=False)
    class Share(Frozen):
        fraction: float
        floor: float = 0.0
        _saved_as = "Relative"

        @classmethod
        def _upgraded(cls, fields):
            return {{"share": "fraction"}.get(name, name): v for name, v in fields.items()}

    sl.save(sl.Relative(0.1, 2), tmp_path / "old")
    monkeypatch.setattr(_decoding, "classes", lambda: {saved_name(Share): Share})
    assert sl.load(tmp_path / "old") == Share(0.1, 2.0)


def test_a_checkpoint_of_a_later_revision_is_refused(tmp_path):
    sl.save(sl.load(RELEASES[0] / "gsi.arrow").replace(revision=99), tmp_path / "later")
    with pytest.raises(sl.InputError, match="upgrade strataloom"):
        cases.steppers()["gsi"]().resume(tmp_path / "later")
