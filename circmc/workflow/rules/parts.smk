rule fit:
    """Fit each parameter of a part."""
    input:
        "results/.state/fit/{part}.json",
    output:
        "results/fits/{part}/fit.json",
    log:
        "results/logs/fit/{part}.log",
    threads: 1
    priority: 2
    resources:
        mem_mb=3000,
        runtime=60,
    shell:
        STEP + "fit {wildcards.part:q}"


rule part:
    """Judge a part by itself, in every environment."""
    input:
        "results/.state/part/{part}.json",
        "results/fits/{part}/fit.json",
    output:
        "results/parts/{part}.json",
    log:
        "results/logs/part/{part}.log",
    threads: 1
    resources:
        mem_mb=1500,
        runtime=20,
    shell:
        STEP + "part {wildcards.part:q}"
