from circmc.workflow.system_jobs import SystemJobs

with guard.refusing_bad_input():
    system_jobs = SystemJobs(jobs)


rule system:
    """Roll a system's blocks up into the chance of losing each function, in one environment."""
    input:
        "results/.state/system/{system}/{environment}.json",
        lambda w: system_jobs.inputs[unquote(w.system), unquote(w.environment)],
    output:
        "results/systems/{system}/{environment}.json",
        "results/systems/{system}/{environment}.xml",
        "results/systems/{system}/{environment}.bifxml",
    log:
        "results/logs/system/{system}/{environment}.log",
    threads: 1
    resources:
        mem_mb=lambda w: system_jobs.memory_mb[unquote(w.system)],
        runtime=60,
    shell:
        STEP + "system {wildcards.system:q} {wildcards.environment:q}"
