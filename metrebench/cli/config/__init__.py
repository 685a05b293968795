"""Turn the main job's command line into checked jobs.

`request` reads the command line, and `sweeps` expands it into the overrides of each job. `job_config` has
``hydra.compose`` make a config from each job's overrides and the files that `composition` finds, and `jobs`
checks the result. Only `hydra_internals` uses parts of Hydra that are not public.
"""
