"""Every prior in every workflow, as the manual's table says."""

import re

import pytest
from pair_cases import study
from reference import ROOT

import strataloom as sl

WORKFLOWS = "gsi bayesian match_pore_volumes ghm esmda invert_facies match_facies".split()
# The most that the median model may keep of its misfit; for seismic, of 1 less the correlation,
# which is about 0.8 in the prior. The methods that select among fresh draws leave more.
LEFT = dict(zip(WORKFLOWS, [0.5, 0.1, 0.1, 0.5, 0.1, 0.5, 0.75]))
# Flow is far from linear in the first's bimodal scores, which leaves 0.12 to 0.16, by the seed.
# The second's channels stay where they were drawn, which leaves 0.07 to 0.21.
OWN_LEFT = {("Your own, with `_draw`", "esmda"): 0.2, ("ByFacies of ObjectModel", "esmda"): 0.25}
LACKS = {
    "facies": "cannot draw facies",
    "continuous": "cannot draw a continuous property",
    "probabilities": "cannot draw guided by facies probabilities",
    "nearby": "cannot draw a realization near another",
}
KINDS = {
    "ByFacies": [f"ByFacies of {facies}" for facies in ("SIS", "SNESIM", "ObjectModel", "cubes")],
    "An ensemble or a result": ["An ensemble", "A result"],
    "Your own": ["Your own", "Your own, with `_draw`"],
}


def pairs():
    page = (ROOT / "docs" / "contracts.md").read_text("utf-8")
    table = re.search(r"^\| Prior \| GSI .*?\n\n", page, re.DOTALL | re.MULTILINE)[0]
    for row in table.strip().splitlines()[2:]:
        label, *cells = (cell.strip() for cell in row.strip("|").split("|"))
        label = label.strip("`") if " " not in label else label
        for kind in KINDS.get(label, [label]):
            yield from ((kind, *pair) for pair in zip(WORKFLOWS, cells, strict=True))


def test_the_table_has_every_prior_that_the_library_offers():
    offered = {n for n in sl.__all__ if isinstance(getattr(sl, n), type)}
    offered = {name for name in offered if issubclass(getattr(sl, name), sl.Prior)}
    bases = {"Prior", "ContinuousPrior", "FaciesPrior", "EnsemblePrior"}
    assert offered - bases <= {kind.split()[0] for kind, *_ in pairs()}


# Six wells give a poor histogram, and the tests then rightly report a large change.
@pytest.mark.filterwarnings("ignore:.* disagrees with the other data")
@pytest.mark.parametrize("kind, workflow, verdict", pairs())
def test_a_pair_fits_its_data_and_holds_the_wells_or_is_refused(kind, workflow, verdict):
    case = study(1)
    if verdict != "yes":
        with pytest.raises(sl.InputError, match=LACKS[verdict.strip("`")]):
            case.run(workflow, kind, seed=2)
        return
    cubes, left = case.run(workflow, kind, seed=2)
    assert left < OWN_LEFT.get((kind, workflow), LEFT[workflow])
    for column, values in cubes.items():
        # A multiplier knows of no wells, and keeps the rock positive.
        assert (values > 0).all() if kind == "Multiplied" else case.holds_wells(values, column)
