"""``verify``, ``plot`` and ``generate``."""

import os
from typing import Any, SupportsIndex, Unpack, get_args

from eulerstr_spark.api.inputs import Edges, Steps, is_list_of_names, is_name, scope_for
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import keywords
from eulerstr_spark.core.options.keywords import IdStyle, Name, Shape
from eulerstr_spark.core.options.public import file_name, public
from eulerstr_spark.runtime.spark.session import spark_scope


@public(keywords.VerifyKeywords)
def verify(
    input: Edges, output: Steps, **options: Unpack[keywords.VerifyKeywords]
) -> dict[str, Any]:
    """Check a result against its input, in one pass over each.

    A tour must use every edge as its mode demands, in the fewest walks, and carry each edge's
    attributes. A FASTA file must hold each k-mer of the input once, in the fewest strings. The
    check shares no logic with the job. It needs O(n) memory, or O(m) for a route, and none on the
    driver with ``engine="spark"``.

    Parameters
    ----------
    input : str, path, graph or table
        Whatever `tour`, `euler_tour` or `eulertigs` was given.
    output : str, path, table or tuple
        A stored result, the steps from `euler_tour`, or the pair of those and their report. A
        report supplies the options that are not given. Steps without one are taken as a route if
        they have the column ``repeat``, and else as the fewest trails.

    Returns
    -------
    dict
        ``mode``, ``steps``, ``trails`` and ``edges``. For a FASTA file, ``mode``, ``k``, ``kmers``,
        ``strings`` and ``letters``.

    Raises
    ------
    VerificationError
        If the result is wrong. The message names the first bad step, or a missing edge.
    InputError
        If an option is bad, or either side cannot be read.

    Examples
    --------
    >>> from eulerstr_spark import euler_tour, verify
    >>> edges = [("a", "b"), ("b", "c"), ("c", "a")]
    >>> verify(edges, euler_tour(edges), mode="circuit")
    {'mode': 'circuit', 'steps': 3, 'trails': 1, 'edges': 3}
    """
    from eulerstr_spark import verification
    from eulerstr_spark.readers.results import is_fasta

    given: dict[str, Any] = dict(options)
    given.pop("overwrite", None)
    with scope_for(given.pop("master", None), given.pop("conf", None), input, output):
        is_stored = is_name(input) or is_list_of_names(input)
        if is_name(output) and (is_stored or is_fasta(os.fspath(output))):
            return verification.verify(input, output, **given)  # type: ignore[arg-type]
        from eulerstr_spark.api.results import verify_steps

        return verify_steps(input, output, given)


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
        (``.gpx``, ``.geojson``), a cue sheet (``.csv``) or a page that plays it (``.html``).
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
    with scope_for(given.pop("master", None), given.pop("conf", None), output):
        if is_name(output):
            return plotting.plot(output, file, **given)
        from eulerstr_spark.api.results import result_to_draw

        plotting.plot(result_to_draw(output), file, **given)


@public(keywords.Generating, keywords.Spark)
def generate(
    shape: Shape,
    output: Name,
    *,
    edges: SupportsIndex = 1_000_000,
    vertices: SupportsIndex | None = None,
    seed: SupportsIndex = 0,
    ids: IdStyle = "dense",
    **options: Unpack[keywords.Spark],
) -> dict[str, Any]:
    """Write a seeded graph with the columns ``src`` and ``dst``, in memory independent of its size.

    Parameters
    ----------
    shape : str
        One of random, sorted, torus, hubs, triangles, windmill, cycle and uniform. All but the
        last have an Euler circuit, whether they are read as directed or not.
    output : str or path
        A new folder for Parquet parts, a new ``.csv`` file, or ``-`` for CSV on standard output.
    edges : int
        How many. A torus, triangles and a windmill round this down.
    vertices : int, optional
        For the shapes that leave it free. The default is a tenth of the edges.
    seed : int
        The same seed gives the same graph.
    ids : {"dense", "sparse", "text"}
        The vertices are numbered from 0, scattered over 64 bits, or named by text.

    Returns
    -------
    dict
        The arguments, with the size as built.

    Raises
    ------
    InputError
        If the shape cannot have that size, or ``output`` exists.

    Examples
    --------
    >>> from eulerstr_spark import generate
    >>> generate("torus", "torus.csv", edges=200)["vertices"]
    100
    """
    from eulerstr_spark.generators.shapes import build
    from eulerstr_spark.generators.writing import write_graph

    if shape not in get_args(Shape):
        raise InputError(f"the shape must be one of {', '.join(get_args(Shape))}, not {shape!r}")
    seed, ids = int(seed or 0), ids or "dense"
    graph = build(shape, edges, vertices, seed)  # type: ignore[arg-type]
    with spark_scope(options.get("master"), options.get("conf")):
        write_graph(graph, ids, file_name(output, "output"))
    size = {"edges": graph.edges, "vertices": graph.vertices}
    return {"shape": shape, **size, "seed": seed, "ids": ids}
