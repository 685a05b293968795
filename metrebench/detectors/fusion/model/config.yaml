sources:
- name: excerpts
  kind: dataset
  data:
  - excerpts:train
  share: 11.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.12
  lends_timing: false
  augment:
    splice: 0.3
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: charts
  kind: dataset
  data:
  - charts:train
  share: 5.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.12
  lends_timing: false
  augment:
    splice: 0.25
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: game soundtracks
  kind: unlabelled_audio
  data:
  - /usr/share/games/colobot/music
  - /usr/share/scummvm/drascula/audio
  - /usr/share/games/fillets-ng/music
  - /usr/share/games/hedgewars/Data/Music
  - /usr/share/hyperrogue/music
  - /usr/share/planetblupi/music
  - /usr/share/starfighter/music
  - /usr/share/games/supertux2/music
  - /usr/share/games/warzone2100/music
  - /usr/share/games/wesnoth/1.16/data/core/music
  share: 8.0
  hold_out: 0.0
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.12
  lends_timing: false
  augment:
    splice: 0.25
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: Game music from Debian 12 packages, as audio, model-labelled by the starting model.
  terms: Free licences, mostly GPL and CC BY-SA. Each package's copyright file has the credits.
- name: classical
  kind: dataset
  data:
  - classical:train
  share: 26.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.45
  tempo_spread: 0.16
  lends_timing: false
  augment:
    splice: 0.03
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.1
    cycle: 0.0
    melody: 0.1
    backing_band: 0.0
    expressive: 0.9
    rubato: 0.6
    swing: 0.0
    riff: 0.0
    ensemble: 0.35
    soloist: 0.02
    rearrange: 0.35
  description: ''
  terms: ''
- name: arrangements
  kind: dataset
  data:
  - arrangements:train
  share: 22.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.08
  lends_timing: false
  augment:
    splice: 0.2
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.3
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.3
    rubato: 0.6
    swing: 0.1
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: arrangements with a new band
  kind: dataset
  data:
  - arrangements:train
  share: 6.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.0
  tempo_spread: 0.08
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.0
    cycle: 0.0
    melody: 0.0
    backing_band: 1.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: The melodies and chords of `arrangements`, over a synthetic band in a common style.
  terms: ''
- name: makam
  kind: dataset
  data:
  - makam:train
  share: 12.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.14
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.25
    cycle: 0.25
    melody: 0.6
    backing_band: 0.0
    expressive: 0.2
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.0
    soloist: 0.8
    rearrange: 1.0
  description: ''
  terms: ''
- name: piano
  kind: dataset
  data:
  - piano:train
  share: 6.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.08
  lends_timing: true
  augment:
    splice: 0.0
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.2
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.0
    swing: 0.0
    riff: 0.0
    ensemble: 0.35
    soloist: 0.0
    rearrange: 0.4
  description: ''
  terms: ''
- name: folk tunes
  kind: music21_tunes
  data:
  - airdsAirs
  - miscFolk
  - oneills1850
  - ryansMammoth
  share: 6.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.6
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.05
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.05
    cycle: 0.0
    melody: 0.4
    backing_band: 0.2
    expressive: 0.3
    rubato: 0.6
    swing: 0.15
    riff: 0.04
    ensemble: 0.0
    soloist: 1.0
    rearrange: 1.0
  description: Jigs, reels and airs from music21's corpus.
  terms: Distributed with music21 by their encoders' permission; some are not for commercial use.
- name: chamber music and chorales
  kind: music21_scores
  data:
  - bach
  - corelli
  - cpebach
  - handel
  - haydn
  - mozart
  - beethoven
  - schumann_clara
  - schumann_robert
  - verdi
  share: 3.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.0
  tempo_spread: 0.2
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.0
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.95
    rubato: 0.6
    swing: 0.0
    riff: 0.0
    ensemble: 1.0
    soloist: 0.0
    rearrange: 0.35
  description: Scores from music21's corpus.
  terms: Distributed with music21 by their encoders' permission; some are not for commercial use.
- name: composer
  kind: composer
  data: []
  share: 2.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.08
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: drum patterns
  kind: groove
  data: []
  share: 4.5
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.02
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.5
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.1
    riff: 0.3
    ensemble: 0.35
    soloist: 0.0
    rearrange: 0.3
  description: ''
  terms: ''
- name: broken chords
  kind: ostinato
  data: []
  share: 1.5
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.02
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.5
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 0.3
  description: ''
  terms: ''
- name: jazz rhythm sections
  kind: jazz_rhythm_section
  data: []
  share: 1.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.02
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.6
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 0.4
  description: ''
  terms: ''
- name: syncopated loops
  kind: syncopated_loop
  data: []
  share: 4.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 24
  class_balance: 0.35
  tempo_spread: 0.02
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.5
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.0
    swing: 0.0
    riff: 0.0
    ensemble: 0.0
    soloist: 0.0
    rearrange: 0.3
  description: ''
  terms: ''
- name: melodic cycles
  kind: melodic_cycle
  data: []
  share: 8.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 30
  class_balance: 0.35
  tempo_spread: 0.02
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.7
    clean: 0.0
    cycle: 0.0
    melody: 0.6
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.3
    swing: 0.0
    riff: 0.0
    ensemble: 0.0
    soloist: 1.0
    rearrange: 0.3
  description: ''
  terms: ''
- name: metronomes
  kind: metronome
  data: []
  share: 2.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.5
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: random notes
  kind: random_notes
  data: []
  share: 1.4
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.5
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: free time
  kind: free_time
  data: []
  share: 1.2
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.5
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.0
    soloist: 0.0
    rearrange: 0.3
  description: ''
  terms: ''
- name: applause
  kind: applause
  data: []
  share: 0.8
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.6
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: noise and drones
  kind: drone
  data: []
  share: 0.5
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.5
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: speech
  kind: speech
  data:
  - espeak
  - en_US_f_Allison
  - it_IT_m_Carlo
  - fr_CA_f_June
  - ru_RU_f_IvrvoiceRU
  share: 1.0
  hold_out: 0.12
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.5
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: eSpeak NG reading nonsense, and Asterisk's recorded prompts. It is also mixed into the music.
  terms: The prompts are CC BY-SA 3.0 (Allison Smith, June Wallack) and CC BY 3.0 (Carlo Flora, Maxim).
- name: acoustic
  kind: dataset
  data: []
  share: 0.0
  hold_out: 0.12
  validation:
  - acoustic:validation
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: Vienna 4x22
  kind: match_files
  data:
  - vienna4x22/match
  share: 0.0
  hold_out: 1.0
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: Batik plays Mozart
  kind: match_files
  data:
  - batik_plays_mozart/match
  share: 0.0
  hold_out: 1.0
  validation: []
  validation_excerpts: null
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: excerpts in other metres
  kind: dataset
  data:
  - excerpts:train
  share: 0.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 36
  class_balance: 0.35
  tempo_spread: 0.0
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 1.0
    acoustics: 0.0
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: charts in other metres
  kind: dataset
  data:
  - charts:train
  share: 0.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 30
  class_balance: 0.35
  tempo_spread: 0.0
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 1.0
    acoustics: 0.0
    clean: 0.05
    cycle: 0.0
    melody: 0.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.6
    swing: 0.0
    riff: 0.04
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: loose makam melodies
  kind: dataset
  data:
  - makam:train
  share: 0.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 40
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.0
    cycle: 0.0
    melody: 1.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 1.0
    swing: 0.0
    riff: 0.0
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: loose classical melodies
  kind: dataset
  data:
  - classical:train
  share: 0.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 40
  class_balance: 1.0
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.0
    cycle: 0.0
    melody: 1.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 1.0
    swing: 0.0
    riff: 0.0
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: loose folk tunes in other metres
  kind: music21_tunes
  data:
  - airdsAirs
  - miscFolk
  - oneills1850
  - ryansMammoth
  share: 0.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 40
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.7
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.0
    cycle: 0.0
    melody: 1.0
    backing_band: 0.0
    expressive: 0.0
    rubato: 1.0
    swing: 0.0
    riff: 0.0
    ensemble: 0.35
    soloist: 0.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: cycles from makam melodies
  kind: dataset
  data:
  - makam:train
  share: 0.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 40
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.0
    cycle: 1.0
    melody: 0.6
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.0
    swing: 0.0
    riff: 0.0
    ensemble: 0.0
    soloist: 1.0
    rearrange: 1.0
  description: ''
  terms: ''
- name: cycles from classical melodies
  kind: dataset
  data:
  - classical:train
  share: 0.0
  hold_out: 0.12
  validation: []
  validation_excerpts: 30
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.0
    held_out_splice: 0.0
    acoustics: 0.95
    clean: 0.0
    cycle: 1.0
    melody: 0.6
    backing_band: 0.0
    expressive: 0.0
    rubato: 0.0
    swing: 0.0
    riff: 0.0
    ensemble: 0.0
    soloist: 1.0
    rearrange: 1.0
  description: ''
  terms: ''
steps: 1600
batch_size: 12
learning_rate: 0.0008
weight_decay: 0.04
seed: 0
architecture:
  patch_width: 20
  pitch_width: 8
  frame_width: 128
  frame_dilations:
  - 1
  - 2
  - 4
  - 8
  - 16
  - 32
  - 1
  - 3
  - 6
  - 12
  - 24
  - 48
  - 2
  harmony_width: 16
  beat_width: 64
  beat_dilations:
  - 1
  - 2
  - 4
  bar_width: 32
  bar_hidden: 48
  message_width: 16
  bar_layers: 3
loss:
  activations: 18.0
  positions: 1.0
  other_positions: 0.3
  counted: 0.8
  signature_class: 0.4
  notation: 0.3
  groups: 0.5
tone_banks:
  default: 0.1
  fluid: 0.44
  musescore: 0.38
  waves: 0.08
folds: null
hold_out_fold: null
