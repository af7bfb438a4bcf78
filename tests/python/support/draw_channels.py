"""Draws the manual's picture of conditioned channels, when it is run as a script."""

from matplotlib.figure import Figure
from object_cases import CHANNELS, drill, realize, scatter
from reference import ROOT

import strataloom as sl

WELLS, LAYER, ROW = (20, 100, 200), 10, 50


def main():
    grid = sl.Grid(100, 100, 20, 25, 25, 1)
    truth = realize(grid, [CHANNELS], 1000).facies
    panels = [("The truth", truth, None)]
    for count in WELLS:
        wells = drill(truth, scatter(grid, count, 0))
        panels.append((f"{count} wells", realize(grid, [CHANNELS], 0, wells).facies, wells))

    figure = Figure((10, 3.4), layout="constrained")
    axes = figure.subplots(2, len(panels), height_ratios=[4, 1])
    for (title, facies, wells), (plan, section) in zip(panels, axes.T):
        style = {"cmap": "YlOrBr", "vmin": -0.1, "vmax": 1.5, "interpolation": "nearest"}
        plan.imshow(facies[LAYER], origin="lower", **style)
        section.imshow(facies[:, ROW], aspect="auto", **style)
        if wells is not None:
            plan.plot(*wells.query("k == 0")[["i", "j"]].values.T, "k.", markersize=2)
        plan.set(title=title, xticks=[], yticks=[])
        section.set(xticks=[], yticks=[])
    figure.savefig(ROOT / "docs" / "images" / "channels.png", dpi=90)


if __name__ == "__main__":
    main()
