# What programs written against release 4331943 may use. Nothing is ever taken out of this file.
calls:
  metrebench:detect: (music, sr=None, *, detector='fusion', params=None, bpm=None, signature=None, downbeat=None, grid='auto', repeats=False)
  metrebench:evaluate: (detector, dataset='complex', *, params=None, beats='tracked', tracker='gainza', scoring='family', split=None, fold=None, limit=None, n_jobs=-1, cache=True, timeout=600, progress=True)
  metrebench:load_run: (folder)
  metrebench:detector: (*, version=1, trained_on=(), files=())
  metrebench:Estimate: (beats_per_bar, tempo=None, signature=None, subdivision=None, pickup=None, grouping=None, confidence=None, runner_up=None, beats=None, downbeats=None, evidence=None, signature_confidence=None, runner_up_signature=None, sections=None, disagreement=None, downbeat_confidence=None, steady=None)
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
  metrebench:Run.save: (self, folder, extra=None, *, force=False, inputs=())
  metrebench:examples: (dataset, split=None, *, sr=22050, whole=False, sound_font=None, limit=None, fold=None, exclude_fold=None, folds=None, fold_seed=None)
  metrebench:Example: (id, group, kind, audio, sr, beats, positions, signatures, beats_per_bar, signature, grouping, tempo, offset=0.0, music=None, path=None, fold=None)
  metrebench:Listener: (sr, *, bpm=None, signature=None, downbeat=None, model=None)
  metrebench:Listener.feed: (self, samples)
  metrebench:Reading: (time, signature=None, tempo=None, confidence=None, next_downbeat=None, beats_per_bar=None, grouping=None, disagreement=None, message='')
  metrebench:Section: (start, end, beats_per_bar, tempo=None, signature=None, subdivision=None, grouping=None, confidence=None, signature_confidence=None, downbeat_confidence=None, steady=None)
  metrebench.metre:Hints: (bpm=None, signatures=(), downbeat=None, downbeats=(), grouping=None)
  metrebench.runs.run:track_column: (run, column)
  metrebench.scoring.tables:measures: (marks, by=('dataset', 'detector'), names=('family', 'family_balanced', 'signature', 'signature_balanced', 'grouping', 'beat_f', 'downbeat_f', 'tempo_accuracy', 'tempo_any_octave', 'family_balanced_min10', 'signature_balanced_min10', 'signature_macro_f1', 'signature_calibration_error', 'beat_cmlt', 'beat_amlt', 'beat_information_gain', 'downbeat_cmlt', 'downbeat_amlt', 'tempo_acc2'), *, balance_over=None)
  metrebench.scoring.tables:comparisons: (marks, names=('family', 'family_balanced', 'signature', 'signature_balanced', 'grouping', 'beat_f', 'downbeat_f', 'tempo_accuracy', 'tempo_any_octave', 'family_balanced_min10', 'signature_balanced_min10', 'signature_macro_f1', 'signature_calibration_error', 'beat_cmlt', 'beat_amlt', 'beat_information_gain', 'downbeat_cmlt', 'downbeat_amlt', 'tempo_acc2'), against=None, *, balance_over=None)
  metrebench.scoring.pools:within_limits: (marks, *, min_bpm, max_bpm, beats_per_bar)
flags:
  '': --cfg --config-dir --config-name --info --multirun --version -c -cd -cn -i -m -sc --config-path --package --resolve --run --shell-completion -cp -p -r
  detect: --beats --bpm --click --count-in --csv --detector --downbeat --end --export --force --grid --html --ignore-notation --jobs --json --no-cache --output-dir --param --plot --repeats --signature --start --timeline --timeout -d -j -o -p
  listen: --bpm --channels --device --downbeat --format --json --list-devices --param --rate --signature -p
  list: ''
  report: --against --by --cross-validated --dataset --detector --force --measure --output-dir --players --scoring --title -o
  inspect: --dataset --detector --force --open --output -o
  cite: --dataset --detector
  score: --by --cross-validated --dataset --exclude-fold --fold --folds --force --limit --metre-column --name --output-dir --scoring --split --tempo-column --trained-on -o
  check: --timeout
  regress: --dataset --detector --force --limit --n-jobs --predictions-only --tables-only --tolerance --update -j
  data list: ''
  data fetch: --force
  data verify: ''
  data import: --annotations --force --index --name --version
  data export: --exclude-fold --fold --folds --force --format --limit --output-dir --sound-font --split --sr --whole -o
  train: --batch-size --config --folds --force --from --hold-out-fold --learning-rate --output-dir --seed --steps --validation --workers -o
detector:
  acf: tolerance
  asm: excerpt longest_bar anacrusis note_threshold
  band_dft: grid highest
  beat_this: checkpoint
  beatnet: bars min_bpm max_bpm
  bsm_cosine: band peak_weight weighting max_pairs
  bsm_edm: band peak_weight weighting max_pairs
  bsm_kl: band peak_weight weighting max_pairs
  fusion: model min_confidence fold
  groove: gate small_peak
  ioi: window onset_threshold
  madmom: bars min_bpm max_bpm
  madmom_all: bars min_bpm max_bpm
  majority: ''
  metrogram: win_length bars
  periodicity: grid threshold enough
dataset:
  acoustic: split fold exclude_fold folds fold_seed
  arrangements: split fold exclude_fold folds fold_seed
  asap: split fold exclude_fold folds fold_seed
  band: split fold exclude_fold folds fold_seed
  changing: size seed fold exclude_fold folds fold_seed
  charts: split fold exclude_fold folds fold_seed
  classical: split fold exclude_fold folds fold_seed
  common: size seed fold exclude_fold folds fold_seed
  complex: size seed timing fold exclude_fold folds fold_seed
  compound: size seed fold exclude_fold folds fold_seed
  drifting: size seed fold exclude_fold folds fold_seed
  drums: split fold exclude_fold folds fold_seed
  essen: fold exclude_fold folds fold_seed
  excerpts: split fold exclude_fold folds fold_seed
  folk: size seed fold exclude_fold folds fold_seed
  grooves: split fold exclude_fold folds fold_seed
  gtzan: split fold exclude_fold folds fold_seed
  long_bars: size seed fold exclude_fold folds fold_seed
  makam-voice: split fold exclude_fold folds fold_seed
  makam: split fold exclude_fold folds fold_seed
  manifest: path split fold exclude_fold folds fold_seed
  piano: split fold exclude_fold folds fold_seed
  pickups: size seed fold exclude_fold folds fold_seed
  produced: split fold exclude_fold folds fold_seed
  quantised_grooves: size seed fold exclude_fold folds fold_seed
  steady: size seed fold exclude_fold folds fold_seed
  symbtr: split fold exclude_fold folds fold_seed
  triple: size seed fold exclude_fold folds fold_seed
  whole_pieces: fold exclude_fold folds fold_seed
tracker:
  gainza: tightness
  librosa: start_bpm tightness
  madmom: min_bpm max_bpm
members:
  metrebench:Music: audio beats beats_are_annotated duration screen shared tempo
  metrebench:Run: breakdown comparisons confusion marks measures pooled_marks pooled_measures recall rescored save scored scoring significance summary tracker
  metrebench:Example: downbeats fold music offset path
  metrebench:Listener: feed
  metrebench: Abstain Estimate Example InputError Listener Music Panel Reading Run Section detect detector evaluate examples load_run
job: detector=bsm_kl detector.weighting=printed dataset=db3 dataset.size=4 degrade=noise degrade.amount=5 beats=annotated scoring=duple_triple sound_font=null limit=2 by=[style] output_dir=out cache_dir=cache cache=false n_jobs=1 timeout=null memory_gb=2 backend=dask scheduler=tcp://127.0.0.1:8786 progress=false tracker=librosa force=true baseline=stored
degrade: none noise reverb mp3 telephone drift excerpt
experiment: agosti_orru all families flannick gainza2009 gainza2009_real gainza_coyle2007 jansson2011 robustness trackers
