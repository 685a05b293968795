# What programs written against release 0.1.0 may use. Nothing is ever taken out of this file.
calls:
  metrebench:detect: (music, sr=None, *, detector='fusion', params=None)
  metrebench:evaluate: (detector, dataset='complex', *, params=None, beats='tracked', scoring='family', limit=None, n_jobs=-1, cache=True, timeout=600, progress=True)
  metrebench:load_run: (folder)
  metrebench:detector: (*, version=1, trained_on=())
  metrebench:Estimate: (beats_per_bar, tempo=None, signature=None, subdivision=None, pickup=None, grouping=None, confidence=None, runner_up=None, beats=None, downbeats=None, evidence=None)
  metrebench:Panel: (kind, title, values, x, x_label, y_label, y=None, value_label='', marks=())
  metrebench:Music: (sound, notes=None, beats=None)
  metrebench.synthesis.composer:compose: (seed, beats_per_bar, *, duration=None, pickup=None, timing='natural')
  metrebench.synthesis.render:render: (notes, duration, sound_font=None)
  metrebench.synthesis.degrade:degrade: (audio, kind, amount, seed)
  metrebench.analysis.bands:audio_matrix: (samples)
  metrebench.analysis.bands:resynthesise: (matrix, *, seed=0)
  metrebench.io.audio:read_audio: (path, start=0.0, end=None)
  metrebench.io.audio:resample: (samples, sr, target)
  metrebench:Music.audio: (self, sr=22050)
  metrebench:Music.screen: (self)
  metrebench:Music.shared: (self, analysis, *args)
  metrebench:Run.breakdown: (self, column)
  metrebench:Run.rescored: (self, scoring)
  metrebench:Run.save: (self, folder, extra=None)
flags:
  '': --cfg --multirun --version -m
  detect: --click --csv --detector --end --jobs --json --no-cache --output-dir --param --plot --start --timeline --timeout -d -j -o -p
  report: --by --output-dir --scoring --title -o
  score: --by --dataset --name --output-dir --scoring --trained-on -o
  check: --timeout
  regress: --dataset --detector --limit --n-jobs --tables-only --tolerance --update -j
  data fetch: --force
  data import: --annotations --force --name
detector:
  majority: ''
  acf: tolerance
  bsm_edm: band peak_weight weighting max_pairs
  bsm_cosine: band peak_weight weighting max_pairs
  bsm_kl: band peak_weight weighting max_pairs
  asm: excerpt longest_bar anacrusis note_threshold
  periodicity: grid threshold enough
  band_dft: grid highest
  ioi: window onset_threshold
  groove: gate small_peak
  fusion: min_confidence fold
  madmom: ''
  madmom_all: ''
  metrogram: win_length bars
dataset:
  common: size seed
  triple: size seed
  complex: size seed
  pickups: size seed
  steady: size seed
  drifting: size seed
  quantised_grooves: size seed
  folk: size seed
  essen: ''
  gtzan: ''
  produced: ''
  symbtr: ''
  band: ''
  asap: ''
  grooves: ''
  drums: ''
  makam-voice: ''
  manifest: path

members:
  metrebench:Music: duration beats tempo beats_are_annotated
  metrebench:Run: summary recall confusion significance tracker
job: >-
  detector=bsm_kl detector.weighting=printed dataset=db3 dataset.size=4 degrade=noise degrade.amount=5
  beats=annotated scoring=duple_triple sound_font=null limit=2 by=[style] output_dir=out cache_dir=cache
  cache=false n_jobs=1 timeout=null memory_gb=2 backend=dask scheduler=tcp://127.0.0.1:8786 progress=false
degrade: none noise reverb mp3 telephone drift excerpt
experiment: agosti_orru all flannick gainza2009 gainza2009_real gainza_coyle2007 jansson2011 robustness
