"""``eulertigs``: sequence files in, FASTA out."""

import os
from typing import Any

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, RunOptions, SequenceOptions, split_options
from eulerstr_spark.io.sources import watching
from eulerstr_spark.io.sources.sequences import SequenceSource
from eulerstr_spark.job.tigs import TigsJob, open_fasta_output
from eulerstr_spark.runtime.spark.session import spark_scope
from eulerstr_spark.runtime.spark.settings import is_submitted
from eulerstr_spark.runtime.storage import locate


def eulertigs(
    input: str | os.PathLike[str], output: str | os.PathLike[str], k: int, **options: Any
) -> dict[str, Any]:
    """Write the fewest strings that hold each distinct k-mer of ``input`` exactly once.

    A *k-mer* is k bases in a row. It and its reverse complement count as one, unless
    ``forward_only``. ``input`` is FASTA or FASTQ: a file, a folder or a glob. ``output`` is a FASTA
    file. ``options`` are those of ``eulerstr tigs``, spelled with underscores.

    Returns the report. Raises InputError or ResourceError.

    The strings are those of Schmidt and Alanko, "Eulertigs", 2023.

    >>> eulertigs("NC_008253.fna.gz", "ecoli.fa", k=31)["strings"]  # doctest: +SKIP
    841
    """
    if options.get("memory_limit") is not None:
        raise InputError("memory_limit does not apply to Eulertigs: buffer_edges sets the memory")
    chosen, running = split_options(options | {"k": k}, SequenceOptions, RunOptions)
    with spark_scope(running.master, running.conf) as spark:
        if is_submitted():
            spark.get()  # YARN fails a driver that ends without having started Spark
        target = open_fasta_output(os.fspath(output), chosen.k)
        with watching(input, ReadOptions()) as require_unchanged:
            source = SequenceSource(os.fspath(input))
            name = locate(input).uri if source.files else None
            return TigsJob(source, name, target, chosen, running).run(spark, require_unchanged)
