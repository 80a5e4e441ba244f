"""``eulertigs``: sequence files in, FASTA out."""

from dataclasses import replace
from typing import Any, SupportsIndex, Unpack

from eulerstr_spark.core.options import RunOptions, keywords, split_options
from eulerstr_spark.core.options.checks import file_name, public
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.core.progress import counted
from eulerstr_spark.genomes.job import open_fasta_output, tigs_job
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.source import with_listed
from eulerstr_spark.job.run import job_scope, run_job
from eulerstr_spark.readers.sources import Inputs, names_of, watch_input


@public(keywords.KmerLength, keywords.EulertigsKeywords)
def eulertigs(
    input: Inputs, output: Name, k: SupportsIndex, **options: Unpack[keywords.EulertigsKeywords]
) -> dict[str, Any]:
    """Write the fewest strings that hold each distinct k-mer of ``input`` exactly once.

    A *k-mer* is k bases in a row. It and its reverse complement count as one, unless
    ``forward_only`` is set.

    Parameters
    ----------
    input : str, path or list of those
        FASTA, FASTQ or GFA. Each name is a file, a folder or a glob.
    output : str or path
        A ``.fa`` or ``.fa.gz`` file, or ``-`` for standard output.
    k : int
        The length of a k-mer.

    Returns
    -------
    dict
        The report, which is also stored beside the file.

    Raises
    ------
    InputError
        If an option or the input is bad, or ``output`` holds another result.
    ResourceError
        If memory, the disk, Java or the cluster fails.

    References
    ----------
    Schmidt and Alanko, "Eulertigs", 2023.

    Examples
    --------
    >>> from pathlib import Path
    >>> from eulerstr_spark import eulertigs
    >>> _ = Path("reads.fa").write_text(">one\\nGATTAC\\n>two\\nTTACAGG\\n")
    >>> report = eulertigs("reads.fa", "tigs.fa", k=5)
    >>> report["kmers"], report["strings"]
    (5, 1)
    """
    output = file_name(output, "output")
    list_file = options.pop("input_list", None)
    chosen, running = split_options({**options, "k": k}, SequenceOptions, RunOptions)
    given = names_of(input)
    with job_scope(running, given, output) as (spark, status):
        target = open_fasta_output(output)
        with watch_input(names := with_listed(given, list_file)) as listing:
            job = replace(
                tigs_job(listing, chosen),
                verify=lambda: _verify(names, output, running.work_dir),
                other_inputs=[str(list_file)] if list_file else [],
            )
            report = run_job(job, target, running, spark)
        status.done(report)
    return report


def _verify(inputs: list[str], output: str, work_dir: str | None) -> None:
    from eulerstr_spark.genomes.verification import verify_tigs

    verify_tigs(inputs, output, {"work_dir": work_dir})


def summarize_tigs(report: dict[str, Any]) -> list[str]:
    """Return the lines that the command logs about a finished job."""
    lines = [f"done: {describe_strings(report, report['options']['k'])}"]
    if report["other_letters"]:
        lines.append(f"broken at {counted(report['other_letters'], 'letter')} other than ACGTU")
    return lines


def describe_strings(counts: dict[str, Any], k: int) -> str:
    """Say how many k-mers, strings and letters a result has."""
    kmers, strings = counted(counts["kmers"], f"{k}-mer"), counted(counts["strings"], "string")
    return f"{kmers} in {strings} of {counted(counts['letters'], 'letter')}"
