# The job. A plugin or an imported corpus is an option of `detector` or `dataset` too, and needs no file.
defaults:
  - detector: bsm_edm
  - dataset: complex
  - tracker: gainza
  - degrade: none
  - _self_

suite: null       # v1 runs the leaderboard's music, and prints the published rows too
beats: tracked    # or annotated: detectors are given the annotated beat times
grid: free        # or auto, fixed: fit exact tempi to the beats, as `detect --grid` does
scoring: family   # or signature, exact, duple_triple
train_on: null    # fit a detector on this music first, such as makam:train or mine.csv
cross_validate: null  # or fit one model for each of this many folds
sound_font: null  # an .sf2 file for rendering; null is TimGM6mb
limit: null       # score only this many tracks of each dataset
by: []            # more columns to break the results down by, such as by=[genre,source]

output_dir: null  # null is outputs/DATE_TIME_PID, or results/NAME for an experiment
force: false      # true replaces files in output_dir that metrebench did not write, or that were edited
baseline: null    # a stored run, such as results/all, whose rows are copied in beside the new ones
cache_dir: null   # null is $METREBENCH_CACHE, or the user's cache folder
cache: true
n_jobs: -1        # workers; -1 is one for each core
timeout: 600      # seconds for one detector on one track
memory_gb: 4      # for one worker
backend: local    # or dask
scheduler: null   # a dask scheduler's address; null starts a local cluster
progress: true
