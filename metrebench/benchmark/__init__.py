"""The benchmark: run detectors on datasets, and gather their answers into a run.

`plan` describes the work, `runner` spreads it over worker processes, `one_track` is what each worker does,
and `assembly` builds the `Run`. `external` scores predictions that were made elsewhere, `conformance` checks
a plugin, and `regression` compares a stored run with today's code.
"""
