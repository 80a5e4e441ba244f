"""``plot``."""

from typing import Any, Unpack

from eulerstr_spark.api.inputs import Steps, is_name, opened_result, scope_for
from eulerstr_spark.core.options import keywords
from eulerstr_spark.core.options.checks import file_name, public
from eulerstr_spark.core.options.keywords import Name


@public(keywords.Nodes, keywords.PlotKeywords)
def plot(
    output: Steps,
    file: Name,
    *,
    nodes: Name | None = None,
    **options: Unpack[keywords.PlotKeywords],
) -> None:
    """Make a picture, a track, a cue sheet or a page of a result.

    A map has its own coordinates. Otherwise they come from ``nodes``, from the result's GraphML
    input, or from its column of shapes. A small graph without any gets a layout. A track needs
    longitude and latitude, or a map with a CRS.

    Parameters
    ----------
    output : str, path, table or tuple
        A stored result, the steps from `euler_tour`, or the pair of those and their report.
    file : str or path
        The file to write. Its suffix names its form: a picture (``.png``, ``.svg``), a track
        (``.gpx``, ``.fit``, ``.geojson``), a cue sheet (``.csv``) or a page (``.html``).
    nodes : str or path, optional
        A table with an id, and lon and lat or x and y.

    Raises
    ------
    InputError
        If the result is too large, differs from its report, or has no coordinates and needs some.
    ResourceError
        If the file cannot be written, or the extra ``plot`` is not installed.

    Examples
    --------
    >>> from eulerstr_spark import euler_tour, plot
    >>> plot(euler_tour([(0, 1), (1, 2), (2, 0)]), "triangle.svg")
    """
    from eulerstr_spark.routes import plot as plotting

    given: dict[str, Any] = {"nodes": nodes, **options}
    file = file_name(file, "file")
    with (
        scope_for(given.pop("master", None), given.pop("conf", None), output),
        opened_result(output, given) as result,
    ):
        if is_name(output):
            return plotting.plot(result, file, **given)
        from eulerstr_spark.api.results import result_to_draw

        plotting.plot(result_to_draw(output), file, **given)
