"""``eulertigs``: sequence files in, FASTA out."""

import os
from dataclasses import replace
from typing import Any, SupportsIndex, Unpack

from eulerstr_spark.api.files import verify_stored
from eulerstr_spark.api.public import public
from eulerstr_spark.core.options import RunOptions, SequenceOptions, keywords, split_options
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.io.sources import Inputs, watching
from eulerstr_spark.io.sources.input_list import with_listed
from eulerstr_spark.job.run import job_scope, run_job
from eulerstr_spark.job.tigs import open_fasta_output, tigs_job


@public(keywords.KmerLength, keywords.EulertigsKeywords)
def eulertigs(
    input: Inputs, output: Name, k: SupportsIndex, **options: Unpack[keywords.EulertigsKeywords]
) -> dict[str, Any]:
    """Write the fewest strings that hold each distinct k-mer of ``input`` exactly once.

    A *k-mer* is k bases in a row. It and its reverse complement count as one, unless
    ``forward_only``. ``input`` is FASTA, FASTQ or GFA: a file, a folder, a glob, or a list of
    those. ``output`` is a FASTA file.

    Returns the report. Raises InputError or ResourceError.

    The strings are those of Schmidt and Alanko, "Eulertigs", 2023.

    >>> eulertigs("NC_008253.fna.gz", "ecoli.fa", k=31)["strings"]  # doctest: +SKIP
    841
    """
    list_file = options.pop("input_list", None)
    chosen, running = split_options({**options, "k": k}, SequenceOptions, RunOptions)
    with job_scope(running) as spark:
        target = open_fasta_output(os.fspath(output))
        with watching(names := with_listed(input, list_file)) as listing:
            job = replace(
                tigs_job(listing, chosen),
                verify=lambda: verify_stored(names, output, work_dir=running.work_dir),
            )
            return run_job(job, target, running, spark)
