"""Turn the main job's command line into checked jobs.

`request` reads the command line, `sweeps` expands it into one list of overrides for each job, `composition`
passes each list to ``hydra.compose``, and `jobs` checks the result. Only `hydra_internals` uses parts of
Hydra that are not public.
"""
