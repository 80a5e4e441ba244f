"""``verify``, ``plot`` and ``generate``."""

from collections.abc import Iterable
from typing import Any, SupportsIndex, Unpack, get_args

from eulerstr_spark.api.public import file_name, public
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import keywords
from eulerstr_spark.core.options.keywords import IdStyle, Name, Shape
from eulerstr_spark.runtime.spark.session import spark_scope


@public(keywords.VerifyKeywords)
def verify(
    input: Name | Iterable[Name], output: Name, **options: Unpack[keywords.VerifyKeywords]
) -> dict[str, Any]:
    """Check a result against its input.

    Raises
    ------
    VerificationError
    """
    from eulerstr_spark.tools import verification

    options.pop("overwrite", None)
    with spark_scope(options.pop("master", None), options.pop("conf", None)):
        return verification.verify(input, output, **options)


@public(keywords.Nodes, keywords.PlotKeywords)
def plot(
    output: Name, file: Name, *, nodes: Name | None = None, **options: Unpack[keywords.PlotKeywords]
) -> None:
    """Draw a result.

    Raises
    ------
    InputError
    """
    from eulerstr_spark.tools import plotting

    given: dict[str, Any] = {"nodes": nodes, **options}
    with spark_scope(given.pop("master", None), given.pop("conf", None)):
        plotting.plot(output, file_name(file, "file"), **given)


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
    from eulerstr_spark.tools.generators.shapes import build
    from eulerstr_spark.tools.generators.writing import write_graph

    if shape not in get_args(Shape):
        raise InputError(f"the shape must be one of {', '.join(get_args(Shape))}, not {shape!r}")
    seed, ids = int(seed or 0), ids or "dense"
    graph = build(shape, edges, vertices, seed)  # type: ignore[arg-type]
    with spark_scope(options.get("master"), options.get("conf")):
        write_graph(graph, ids, file_name(output, "output"))
    size = {"edges": graph.edges, "vertices": graph.vertices}
    return {"shape": shape, **size, "seed": seed, "ids": ids}
