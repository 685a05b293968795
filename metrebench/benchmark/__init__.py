"""The benchmark: run detectors on datasets, and gather their answers into a run.

`plan` describes the work, `fitting` trains the detectors that ask for it, `runner` spreads the tracks over
worker processes, `predict` is what each worker does, and `assembly` builds the `Run`. `suite` and
`submission` stand behind the leaderboard. `external` scores predictions that were made elsewhere,
`conformance` checks a plugin, and `regression` compares a stored run with today's code.
"""
