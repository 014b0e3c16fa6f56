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


rule report:
    """Write the report, its figures and its tables."""
    input:
        "results/summary.json",
        jobs.result_files(),
    output:
        report(update("results/report.html"), category="Report"),
        report(
            update(directory("results/figures")),
            patterns=["{subject}/{figure}.svg"],
            category="Figures",
            labels={"subject": "{subject}", "figure": "{figure}"},
        ),
        report(update(directory("results/tables")), patterns=["{table}.csv"], category="Tables"),
    log:
        "results/logs/report.log",
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        STEP + "report"
