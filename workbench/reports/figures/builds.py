"""A population's outcomes against its BMI, by sex."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from leadshift.common.arrays import Bools, Floats

from .style import new_figure, styled


@styled()
def builds_figure(
    sexes: Mapping[str, Bools], bmi: Floats, outcomes: Mapping[str, Floats]
) -> Figure:
    """`sexes` marks each one's cases, and `outcomes` has each label's values."""
    figure = new_figure(2.8)
    grid = figure.subplots(1, len(outcomes), squeeze=False)[0]
    for axes, (label, values) in zip(grid, outcomes.items(), strict=True):
        for (sex, own), marker in zip(sexes.items(), "os", strict=True):
            axes.plot(bmi[own], values[own], marker, ms=4, alpha=0.75, label=sex)
        axes.set(xlabel="BMI (kg/m²)", ylabel=label, ylim=(0, None))
        axes.grid(axis="y")
    grid[0].legend(loc="lower left")
    return figure
