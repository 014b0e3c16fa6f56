"""Projects with systems, run through the workflow's own steps in this process."""

from circmc.project.load import Project
from circmc.workflow import paths, step
from circmc.workflow.jobs import Jobs
from circmc.workflow.storage import read_json
from circmc.workflow.system_jobs import SystemJobs


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text)
    return Project(root)


def run(project):
    jobs = Jobs(project)
    system_jobs = SystemJobs(jobs)
    for part in project.names("part"):
        step.fit(project, part)
        step.part(project, part)
    for key in jobs.trial_sets:
        step.trials(project, key)
    for name in project.names("circuit"):
        for environment in jobs.environments:
            step.fold(project, name, environment)
    for name, environment in system_jobs.inputs:
        step.system(project, name, environment)
    return project


def stored(project, system, environment="orbit"):
    return read_json(project.root / paths.system(system, environment))


def function(project, system, name, environment="orbit"):
    return stored(project, system, environment)["functions"][name]
