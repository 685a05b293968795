# What programs written against release 490da3f may use. Nothing is ever taken out of this file.
calls:
  metrebench:detect: (music, sr=None, *, detector='fusion', params=None, bpm=None, signature=None, downbeat=None)
  metrebench:evaluate: (detector, dataset='complex', *, params=None, beats='tracked', tracker='gainza', scoring='family', split=None, limit=None, n_jobs=-1, cache=True, timeout=600, progress=True)
  metrebench:load_run: (folder)
  metrebench:detector: (*, version=1, trained_on=())
  metrebench:Estimate: (beats_per_bar, tempo=None, signature=None, subdivision=None, pickup=None, grouping=None, confidence=None, runner_up=None, beats=None, downbeats=None, evidence=None, signature_confidence=None,
    runner_up_signature=None, sections=None, disagreement=None)
  metrebench:Panel: (kind, title, values, x, x_label, y_label, y=None, value_label='', marks=())
  metrebench:Music: (sound, notes=None, beats=None, tracker=None)
  metrebench.synthesis.composer:compose: (seed, beats_per_bar, *, duration=None, pickup=None, timing='natural', subdivision=None)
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
  metrebench:examples: (dataset, split=None, *, sr=22050, whole=False, sound_font=None)
  metrebench:Example: (id, group, kind, audio, sr, beats, positions, signatures, beats_per_bar, signature, grouping, tempo)
  metrebench:Listener: (sr, *, bpm=None, signature=None, downbeat=None)
  metrebench:Listener.feed: (self, samples)
  metrebench:Reading: (time, signature=None, tempo=None, confidence=None, next_downbeat=None, beats_per_bar=None, grouping=None, disagreement=None, message='')
  metrebench:Section: (start, end, beats_per_bar, tempo=None, signature=None, subdivision=None, grouping=None, confidence=None, signature_confidence=None)
  metrebench.metre:Hints: (bpm=None, signatures=(), downbeat=None)
flags:
  '': --cfg --config-dir --config-name --info --multirun --version -c -cd -cn -i -m -sc
  detect: --bpm --click --csv --detector --downbeat --end --export --force --html --jobs --json --no-cache --output-dir --param --plot --signature --start --timeline --timeout -d -j -o -p
  listen: --bpm --channels --device --downbeat --format --json --list-devices --rate --signature
  list: ''
  report: --by --output-dir --scoring --title -o
  score: --by --dataset --name --output-dir --scoring --split --trained-on -o
  check: --timeout
  regress: --dataset --detector --limit --n-jobs --tables-only --tolerance --update -j
  data list: ''
  data fetch: --force
  data verify: ''
  data import: --annotations --force --name
detector:
  acf: tolerance
  asm: excerpt longest_bar anacrusis note_threshold
  band_dft: grid highest
  beat_this: checkpoint
  beatnet: ''
  bsm_cosine: band peak_weight weighting max_pairs
  bsm_edm: band peak_weight weighting max_pairs
  bsm_kl: band peak_weight weighting max_pairs
  fusion: min_confidence fold
  groove: gate small_peak
  ioi: window onset_threshold
  madmom: ''
  madmom_all: ''
  majority: ''
  metrogram: win_length bars
  periodicity: grid threshold enough
dataset:
  arrangements: split
  asap: split
  band: split
  changing: size seed
  common: size seed
  complex: size seed timing
  compound: size seed
  drifting: size seed
  drums: split
  essen: ''
  excerpts: split
  folk: size seed
  grooves: split
  gtzan: split
  long_bars: size seed
  makam-voice: split
  makam: split
  manifest: path split
  piano: split
  pickups: size seed
  produced: split
  quantised_grooves: size seed
  steady: size seed
  symbtr: split
  triple: size seed
  whole_pieces: ''
tracker:
  gainza: tightness
  librosa: start_bpm tightness
  madmom: min_bpm max_bpm
members:
  metrebench:Music: audio beats beats_are_annotated duration screen shared tempo
  metrebench:Run: breakdown breakdown_files comparisons confusion marks measures recall rescored save scored scoring significance summary table_files tracker
  metrebench:Example: downbeats
  metrebench:Listener: feed
  metrebench: Abstain Estimate Example InputError Listener Music Panel Reading Run Section detect detector evaluate examples load_run
job: detector=bsm_kl detector.weighting=printed dataset=db3 dataset.size=4 degrade=noise degrade.amount=5 beats=annotated scoring=duple_triple sound_font=null limit=2 by=[style] output_dir=out cache_dir=cache
  cache=false n_jobs=1 timeout=null memory_gb=2 backend=dask scheduler=tcp://127.0.0.1:8786 progress=false tracker=librosa
degrade: none noise reverb mp3 telephone drift excerpt
experiment: agosti_orru all families flannick gainza2009 gainza2009_real gainza_coyle2007 jansson2011 robustness trackers
