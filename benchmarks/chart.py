"""Time and memory against edges, for every tool."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from benchmarks.cases import SIZES
from benchmarks.measure import Figures
from benchmarks.targets import GB, Results

# Okabe and Ito's colours, which colour-blind readers can tell apart.
TOOLS = {
    "networkx": ("NetworkX", "#CC79A7"),
    "igraph": ("igraph (C)", "#009E73"),
    "lemon": ("LEMON (C++)", "#E69F00"),
    "hierholzer": ("Tuned Hierholzer (C++)", "#D55E00"),
    "eulerstr": ("eulerstr", "#0072B2"),
}


def draw(results: Results, path: Path) -> None:
    figure = Figure(figsize=(10, 4.4), dpi=150, layout="constrained")
    time, memory = figure.subplots(1, 2, sharex=True)
    for tool, (label, colour) in TOOLS.items():
        runs = [results[name] for size in SIZES if (name := f"{tool}-{size}") in results]
        width = 2.6 if tool == "eulerstr" else 1.4
        style = {"color": colour, "linewidth": width, "marker": "o", "markersize": 5}
        _plot(time, runs, "seconds", 1, **style)
        _plot(memory, runs, "peak_bytes", GB, label=label, **style)

    time.set(xscale="log", yscale="log")
    time.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds:,g}"))
    memory.set_ylim(bottom=0)
    for axes, title in ((time, "Wall time, seconds"), (memory, "Peak memory of all processes, GB")):
        axes.set_title(title, loc="left", fontweight="bold")
        axes.set_xlabel("edges")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda edges, _: _short(edges)))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    handles, labels = memory.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def _plot(axes: Axes, runs: list[Figures], name: str, unit: float, **style: object) -> None:
    """A run that was stopped is a lower bound, and is drawn as a triangle that points up."""
    if not runs:
        return
    edges, values = [run["edges"] for run in runs], [run[name] / unit for run in runs]
    finished = [index for index, run in enumerate(runs) if not run["stopped"]]
    (line,) = axes.plot(edges, values)
    line.set(markevery=finished, **style)
    for run, point in zip(runs, zip(edges, values, strict=True), strict=True):
        colour = line.get_color()
        if run["stopped"]:
            axes.plot(*point, marker="^", markersize=8, color=colour, markerfacecolor="white")
        # The memory of a stopped run is no result, so only its time gets a label.
        if run is runs[-1] and (name == "seconds" or not run["stopped"]):
            text = f"{point[1]:,.0f}" if point[1] >= 10 else f"{point[1]:.1f}"
            text = f"stopped at {text}" if run["stopped"] else text
            # The upper left of a line's end is free, but where two peers end close together.
            offset, side = ((7, -4), "left") if point[0] == 1e8 else ((4, 7), "right")
            axes.annotate(text, point, offset, textcoords="offset points", ha=side, color=colour)
    axes.margins(x=0.06, y=0.1)


def _short(count: float) -> str:
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if count >= size:
            return f"{count / size:g}{word}"
    return f"{count:,.0f}"
