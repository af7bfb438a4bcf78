"""Workflows that stop and go on."""

import functools
import sys

import pytest
import reference
import storage_cases as cases

import strataloom as sl
from strataloom.storage.fingerprints import fingerprints

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.arrow"


@pytest.mark.parametrize("name", cases.WORKFLOWS)
def test_a_resumed_run_equals_an_uninterrupted_one(name, path):
    workflow = cases.WORKFLOWS[name]
    whole = workflow()
    workflow(iterations=1, checkpoint=path)
    assert workflow(checkpoint=path) == whole
    written = path.stat().st_mtime_ns
    assert workflow(checkpoint=path) == whole and path.stat().st_mtime_ns == written


def test_a_run_with_no_seed_resumes_with_the_one_that_it_drew(path):
    first = cases.invert(seed=None, iterations=1, scale_wavelet=True, checkpoint=path)
    resumed = cases.invert(seed=None, scale_wavelet=True, checkpoint=path)
    assert resumed == cases.invert(seed=first.seed, scale_wavelet=True)


def test_a_stepper_driven_by_hand_saves_and_resumes(path):
    inputs = (cases.impedance_prior(), cases.field().seismic, cases.field().wavelet, 36)
    first, second = sl.ImpedanceInversion(*inputs, 5), sl.ImpedanceInversion(*inputs)
    first.step(progress=False)
    first.save(path)
    second.resume(path)
    second.step(progress=False)
    assert (
        second.result() == cases.invert(iterations=2) == cases.invert(iterations=2, checkpoint=path)
    )


def test_a_checkpoint_of_other_inputs_is_refused_by_name_and_kept(path):
    cases.invert(iterations=1, checkpoint=path)
    before, prior = path.read_bytes(), cases.impedance_prior()
    seismic, wells = cases.field().seismic.copy(), prior.data.copy()
    seismic[3, 4, 5] += 0.001
    wells.loc[wells.index[0], "ai"] *= 1.001
    for message, change in {
        "seed is 6 but was 5": {"seed": 6},
        "n is 20 but was 36": {"n": 20},
        "seismic is <24 x 20 x 24 float32, digest": {"seismic": seismic},
        r"prior.data\['ai'\] is": {"prior": prior.replace(data=wells)},
    }.items():
        with pytest.raises(sl.InputError, match=message):
            cases.invert(checkpoint=path, **change)
    with pytest.raises(sl.InputError, match="workflow is FaciesInversion but was Impedance"):
        cases.invert_facies(checkpoint=path)
    assert path.read_bytes() == before


def test_a_file_that_is_no_sound_checkpoint_is_not_overwritten(path):
    sl.save(sl.Grid(nx=2, ny=2), path)
    for content, message in (
        (path.read_bytes(), "holds a Grid"),
        (path.read_bytes()[:-9], "trunc"),
    ):
        path.write_bytes(content)
        with pytest.raises(sl.InputError, match=message):
            cases.invert(checkpoint=path)
        assert path.read_bytes() == content


def test_asking_for_fewer_iterations_than_are_done_is_pointed_out(path):
    cases.invert(iterations=2, checkpoint=path)
    with pytest.warns(sl.DataWarning, match="holds 2 iterations, more than the 1"):
        assert len(cases.invert(iterations=1, checkpoint=path).history) == 2


def test_a_forward_function_is_known_by_its_code_and_its_constants():
    def model(viscosity):
        calls, seen = 0, []

        def flow(poro):
            nonlocal calls
            calls += 1
            seen.append(poro)
            return poro / viscosity

        return flow

    def known(flow):
        return fingerprints({"flow": flow})

    used = model(2.0)
    used(1.0)
    assert known(used) == known(model(2.0)) != known(model(3.0))
    assert known(lambda poro: poro + 1) == known(lambda poro: poro + 1) != known(lambda p: p + 2)
    assert known(functools.partial(pow, exp=2)) != known(functools.partial(pow, exp=3))
    other = model(3.0)
    used.checkpoint_id = other.checkpoint_id = "deck 7"
    assert known(used) == known(other)


@linux
def test_a_run_killed_again_and_again_ends_as_an_uninterrupted_one(path):
    done = cases.kill_at_random_moments(path, kills=3)
    path.with_name(".run.0123abcd.arrow").write_text("half of a checkpoint")
    iterations = done[-1] + 1
    assert done == sorted(done)
    assert cases.invert(iterations=iterations, checkpoint=path) == cases.invert(
        iterations=iterations
    )
    assert list(path.parent.iterdir()) == [path]


@linux
def test_a_write_that_runs_out_of_room_leaves_the_last_checkpoint(path):
    cases.invert(iterations=1, checkpoint=path)
    script = f"""
        import resource, storage_cases as cases
        cases.invert()
        resource.setrlimit(resource.RLIMIT_FSIZE, ({path.stat().st_size},) * 2)
        cases.invert(checkpoint={str(path)!r})
    """
    errors = reference.python(script, cwd=cases.FOLDER).stderr
    assert "OSError: File too large" in errors and "run.arrow was not written" in errors
    assert list(path.parent.iterdir()) == [path] and len(sl.load(path).history) == 1
    assert cases.invert(checkpoint=path) == cases.invert()
