"""Decks in the built-in simulator beside OPM Flow, in CPU seconds on one thread each.

It takes about three minutes, nearly all of them OPM Flow's.
"""

import shutil
import tempfile
import time
from pathlib import Path

import deck_cases
import reference
from timing import Row, against

import strataloom as sl

# The fastest found for OPM Flow 2022.10: on Reek, 26 s against 30 s for plain CPR and 61 s for ILU.
BEST = """--linear-solver=cpr_quasiimpes --cpr-reuse-setup=2 --matrix-add-well-contributions=true
    --output-mode=none""".split()


def copied(name):
    def copy(folder):
        source = reference.data(name)
        shutil.copytree(source.parent, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
        return deck_cases.with_summary(Path(folder, source.name))

    return copy


CASES = [
    ("SPE1, two phases", copied("eclipse/spe1/SPE1CASE2_2P.DATA"), ""),
    ("Egg", copied("fields/egg-noncommercial/deck/Egg_Model_ECL.DATA"), ""),
    ("Reek waterflood", deck_cases.reek_flood, "20x"),
    ("Norne waterflood", deck_cases.norne_flood, "20x"),
]


def cpu(work):
    start = time.process_time()
    return work(), time.process_time() - start


def agreement(name, found):
    yield Row(
        f"{name} water cut, RMS of the worst well", f"{found['water_cut']:.4f}", target="0.02"
    )
    for key, what in [("bhp", "BHP, RMS"), ("well_oil", "cumulative oil")]:
        yield Row(f"{name} {what} of the worst well", f"{found[key]:.2%}", target="2%")


def field(name, make, target):
    with tempfile.TemporaryDirectory() as folder:
        path = make(folder)
        theirs = deck_cases.opm_flow(path, *BEST)
        flow, reading = cpu(lambda: sl.FlowModel.from_deck(path))
        flow.run(progress=False)
        ours, running = cpu(lambda: flow.run(progress=False))
        yield against(f"Deck: {name}", running, "OPM Flow", theirs, target)
        yield Row("... reading it, once", f"{reading:.3g} s")
        yield from agreement("...", deck_cases.differences(ours, deck_cases.opm_curves(path)))


def features():
    worst = {}
    with tempfile.TemporaryDirectory() as folder:
        for arguments in deck_cases.FEATURES.values():
            path = deck_cases.faulted_deck(Path(folder, "A.DATA"), **arguments)
            deck_cases.opm_flow(path)
            ours = sl.FlowModel.from_deck(path).run(progress=False)
            for key, value in deck_cases.differences(ours, deck_cases.opm_curves(path)).items():
                worst[key] = max(value, worst.get(key, 0))
    yield from agreement(f"Deck: {len(deck_cases.FEATURES)} small ones, a feature each:", worst)


def run():
    before = sl.set_threads(1)
    try:
        for case in CASES:
            yield from field(*case)
        yield from features()
    finally:
        sl.set_threads(before)
