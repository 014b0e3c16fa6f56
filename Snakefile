# Run with `snakemake --cores all`, or with `circmc run`. The rules come with the circmc package.
from circmc.workflow import RULES


include: RULES


rule all:
    input:
        rules.results.input,
