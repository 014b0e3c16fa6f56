# `update` keeps the earlier file until the new one replaces it.


rule summary:
    """Gather every result into summary.json."""
    input:
        "results/.state/project/inputs.json",
        jobs.result_files(),
    output:
        update("results/summary.json"),
    log:
        "results/logs/summary.log",
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        STEP + "summary"


# Files, not their folders: after a kill, Snakemake's backup of an `update` folder blocks the next run.
VERDICT_TABLES = [
    table
    for table, section in (("circuits", "circuit"), ("parts", "part"), ("functions", "system"))
    if jobs.project.names(section)
]


rule report:
    """Write the report, its figures and its tables."""
    input:
        "results/summary.json",
        jobs.result_files(),
    output:
        report(update("results/report.html"), category="Report"),
        [report(update(f"results/tables/{name}.csv"), category="Tables") for name in VERDICT_TABLES],
    log:
        "results/logs/report.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        STEP + "report"
