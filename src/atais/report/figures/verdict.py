"""The one figure that tells whether a flare oscillates."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from atais.report.figures import style
from atais.report.figures.curves import draw_residuals
from atais.report.labels import VERDICT_NAMES, one_line, spoken, time_label
from atais.report.numbers import interval_text, measured_text, median_interval, number_text

Curves = Mapping[str, np.ndarray]

SIDES = {"oscillating": style.BLUE, "rival": style.VERMILION}
PERIOD_BINS = 48
# Times further from zero than this many windows are counted from the window's start.
FAR_ORIGIN = 20
MINUTES_PER_DAY = 1440


def draw_verdict(record: Mapping[str, Any], curves: Curves, path: style.PathLike) -> list[Path]:
    if "oscillating" not in curves:
        return _draw_unsearched(record, curves, path)
    time, scale, origin, unit = _time_axis(record, curves["time"])
    with style.journal_figure(style.PAGE, 4.3) as figure:
        left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(1.75, 1), wspace=0.02)[0]
        fits, *residuals = left.subplots(3, sharex=True, height_ratios=(2.8, 1, 1))
        _draw_fits(fits, record, curves, time)
        style.heading(fits, _headline(record), *style.provisos(record))
        reach = np.abs([curves[f"residuals_{side}"] for side in SIDES]).max()
        for axes, (side, colour) in zip(residuals, SIDES.items(), strict=True):
            draw_residuals(axes, time, curves[f"residuals_{side}"], colour, reach)
            axes.set_ylabel(f"{side.capitalize()}:\nwhitened (σ)", linespacing=1.0)
        residuals[-1].set_xlabel(time_label(unit, origin, record.get("time_unit")))

        alone, periods = right.subplots(2)
        _draw_oscillation(alone, curves, time)
        alone.set_xlabel(time_label(unit))
        _draw_periods(periods, record, curves["period_samples"], scale)
        periods.set_xlabel(f"Period ({unit})" if unit else "Period")
        right.align_ylabels()
        return style.save(figure, path)


def _time_axis(
    record: Mapping[str, Any], time: np.ndarray
) -> tuple[np.ndarray, float, float, str | None]:
    """The times as drawn, their scale, origin and unit. Flares last minutes, not days."""
    unit, duration = record.get("time_unit"), time[-1] - time[0]
    in_minutes = unit == "d" and duration < 2
    origin = 0.0
    if in_minutes or abs(time[0]) > FAR_ORIGIN * duration > 0:
        step = 10.0 ** np.floor(np.log10(duration or 1.0) - 2)
        origin = float(np.floor(time[0] / step) * step)
    scale = MINUTES_PER_DAY if in_minutes else 1
    return (time - origin) * scale, scale, origin, "min" if in_minutes else unit


def _headline(record: Mapping[str, Any]) -> str:
    headline = f"Oscillation: {VERDICT_NAMES[record['verdict']]}"
    if record.get("log_bayes_factor") is None or record["verdict"] == "unreliable":
        return headline
    factor = measured_text(record["log_bayes_factor"], record.get("log_bayes_factor_error"))
    return f"{headline} (ln B = {factor})"


def _draw_fits(axes: Axes, record: Mapping[str, Any], curves: Curves, time: np.ndarray) -> None:
    rival = one_line(spoken(record["strongest_rival"]), 36)
    handles: list[Artist] = [
        style.draw_points(axes, time, curves["flux"]),
        axes.plot(time, curves["oscillating"], color=style.BLUE, zorder=3)[0],
        axes.plot(time, curves["rival"], color=style.VERMILION, dashes=(3, 1.5), zorder=4)[0],
    ]
    labels = ["data", "best oscillating model", f"strongest rival: {rival}"]
    if noise := record.get("null_model"):
        # Red noise lets a good fit stray far from the data, which would look like a bad fit.
        glow = noise["follow"] * curves["rival_flare"] / np.ptp(curves["flux"])
        spread = noise["sigma"] * np.sqrt(1 + noise["ratio"] ** 2 + glow**2)
        axes.set_ylim(axes.get_ylim())
        band = curves["rival"] - spread, curves["rival"] + spread
        handles.append(axes.fill_between(time, *band, fc=style.PALE_VERMILION, lw=0))
        labels.append("its white and red noise, ±1σ")
    axes.legend(handles, labels)
    axes.set_ylabel("Flux")


def _draw_oscillation(axes: Axes, curves: Curves, time: np.ndarray) -> None:
    smooth = curves["oscillating"] - curves["oscillation"]
    style.draw_points(axes, time, curves["flux"] - smooth, style.GREY)
    axes.plot(time, curves["oscillation"], color=style.BLUE, linewidth=0.9, zorder=3)
    axes.set_ylabel("Flux − smooth flare")
    axes.set_title("Best-fitting oscillation", loc="left")


def _draw_periods(axes: Axes, record: Mapping[str, Any], samples: np.ndarray, scale: float) -> None:
    """Over the whole range searched, unless the posterior is one spike that would vanish there."""
    low, high = scale * np.array(record.get("period_range") or (samples.min(), samples.max()))
    periods = scale * samples
    first, last = np.quantile(periods, (0.002, 0.998))
    if last < 1.5 * first:
        margin = 0.2 * (last - first) or 0.01 * last
        edges = np.linspace(first - margin, last + margin, PERIOD_BINS // 2)
        axes.locator_params(axis="x", nbins=4)
    else:
        edges = np.geomspace(min(low, first), max(high, last), PERIOD_BINS)
        axes.set_xscale("log")
        style.plain_log_ticks(axes.xaxis, edges[0], edges[-1])
    share = 100 * np.histogram(periods, edges)[0] / len(periods)
    axes.stairs(share, edges, fill=True, color=style.PALE_BLUE, linewidth=0)
    axes.stairs(share, edges, color=style.BLUE)
    axes.set(ylabel="Posterior (% per bin)", ylim=(0, 1.22 * share.max()), xlim=edges[[0, -1]])
    searched = f"searched {number_text(low, 3)} to {number_text(high, 3)}"
    axes.text(0.97, 0.95, searched, transform=axes.transAxes, ha="right", va="top", fontsize=7.5)

    period = median_interval(record.get("period"))
    title = "Period, if there were one"
    if period is not None and record["verdict"] in ("detected", "candidate"):
        period = period.scaled(scale)
        title = f"Period {interval_text(period)}"
        axes.vlines([period.low, period.high], 0, share.max(), color=style.INK, lw=0.7, ls=":")
    axes.set_title(title, loc="left")


def _draw_unsearched(record: Mapping[str, Any], curves: Curves, path: style.PathLike) -> list[Path]:
    """The verdict and its reasons, above the data where the verdict kept them."""
    reasons = "\n".join(textwrap.fill(one_line(r, 400), 120) for r in record["reasons"][:6])
    has_data = len(curves.get("time", ())) > 0
    height = 0.45 + 0.16 * len(reasons.splitlines()) + (2.1 if has_data else 0)
    with style.journal_figure(style.PAGE, height, automatic=has_data) as figure:
        figure.suptitle(
            f"{_headline(record)}\n{reasons}", x=0.01, ha="left", fontsize=9, linespacing=1.3
        )
        if has_data:
            axes = figure.subplots()
            time, _, origin, unit = _time_axis(record, curves["time"])
            style.draw_points(axes, time, curves["flux"])
            axes.set(xlabel=time_label(unit, origin, record.get("time_unit")), ylabel="Flux")
            style.heading(axes, "", *style.provisos(record))
        return style.save(figure, path)
