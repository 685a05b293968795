"""Run a function over many tasks in supervised processes, with caching and progress.

Nothing here knows about music. `backends` distributes the tasks, and `isolation` supervises each process.
"""
