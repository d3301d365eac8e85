"""A fitted time over its data."""

import numpy as np
import seaborn as sns

from analytic.fitting import Fit, curves
from validation.report import style
from validation.report.document import Axes, Picture


def fitted(result: Fit) -> list[Picture]:
    times, censored = result.data.times, result.data.censored
    grid = np.geomspace(times.min() / 2, times.max() * 1.5, 300)
    density, survival = np.exp(curves(result.start, result.matrix, grid))
    name, unit = f"fit, {result.start.size} phase{'s' * (result.start.size > 1)}", style.label(result.data.name)

    def draw_survival(axes: Axes) -> None:
        from scipy.stats import CensoredData, ecdf

        observed = ecdf(CensoredData.right_censored(times, censored)).sf
        axes.step(
            [grid[0], *observed.quantiles],
            [1, *observed.probabilities],
            where="post",
            color=style.GREY,
            label="data (Kaplan-Meier)",
        )
        sns.lineplot(x=grid, y=survival, ax=axes, color=style.BLUE, label=name)
        axes.set(xscale="log", xlabel=unit, ylabel="share that lasts longer")

    def draw_density(axes: Axes) -> None:
        sns.histplot(
            x=times,
            log_scale=True,
            stat="density",
            bins=int(np.clip(1.5 * times.size**0.5, 5, 50)),
            color="#c8c8c8",
            label="data",
            ax=axes,
        )
        sns.lineplot(x=grid, y=density * grid * np.log(10), ax=axes, color=style.BLUE, label=name)
        axes.set(xlabel=unit, ylabel="share per factor of ten")

    pictures = [
        Picture("Survival", "The smooth curve should follow the steps, which allow for censored times.", draw_survival)
    ]
    if not censored.any():  # a histogram would leave the longest times out
        pictures.append(
            Picture(
                "Density", "The curve should follow the tops of the bars, on a logarithmic axis of time.", draw_density
            )
        )
    return pictures
