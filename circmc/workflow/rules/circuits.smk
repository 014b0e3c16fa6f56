def circuit_of(wildcards):
    return jobs.trial_sets[wildcards.trial_set].circuit


def minutes_of_one_job(wildcards):
    count = jobs.trial_sets[wildcards.trial_set].count
    return jobs.minutes(circuit_of(wildcards), min(count, jobs.project.config.trials_per_job))


rule trial_chunk:
    """Solve one job's share of a circuit's trials."""
    input:
        "results/.state/trials/{trial_set}.json",
        lambda w: jobs.fit_files(circuit_of(w)),
    output:
        temp("results/chunks/{trial_set}/{numbers}.parquet"),
    log:
        "results/logs/trials/{trial_set}/{numbers}.log",
    threads: 1
    priority: 1
    resources:
        mem_mb=1000,
        runtime=minutes_of_one_job,
    shell:
        STEP + "trial_chunk {wildcards.trial_set:q} {wildcards.numbers}"


rule trials:
    """A circuit's plain trials: each board's first failure dose for each spec."""
    input:
        "results/.state/trials/{trial_set}.json",
        lambda w: jobs.fit_files(circuit_of(w)),
        lambda w: jobs.chunk_files(w.trial_set),
    output:
        update("results/trials/{trial_set}.parquet"),
    log:
        "results/logs/trials/{trial_set}.log",
    threads: 1
    priority: 1
    resources:
        mem_mb=lambda w: jobs.memory_mb(circuit_of(w)),
        runtime=minutes_of_one_job,
    shell:
        STEP + "trials {wildcards.trial_set:q}"


rule extra_trials:
    """The further trials that one environment needs for its precision."""
    input:
        "results/.state/fold/{circuit}/{environment}.json",
        lambda w: jobs.plain_trial_files(unquote(w.circuit), unquote(w.environment)),
    output:
        "results/extra_trials/{circuit}/{environment}.parquet",
    log:
        "results/logs/extra_trials/{circuit}/{environment}.log",
    threads: 1
    resources:
        mem_mb=lambda w: jobs.memory_mb(unquote(w.circuit)),
        runtime=lambda w: jobs.minutes(unquote(w.circuit)),
    shell:
        STEP + "extra_trials {wildcards.circuit:q} {wildcards.environment:q}"


rule fold:
    """Fold a circuit's trials with one environment, and find what to change."""
    input:
        "results/.state/fold/{circuit}/{environment}.json",
        lambda w: jobs.trial_files(unquote(w.circuit), unquote(w.environment)),
    output:
        "results/folds/{circuit}/{environment}.json",
    log:
        "results/logs/fold/{circuit}/{environment}.log",
    threads: 1
    resources:
        mem_mb=lambda w: jobs.memory_mb(unquote(w.circuit)),
        runtime=lambda w: 3 * jobs.minutes(unquote(w.circuit)),
    shell:
        STEP + "fold {wildcards.circuit:q} {wildcards.environment:q}"
