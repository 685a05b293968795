sources:
- name: excerpts
  kind: dataset
  data:
  - excerpts:train
  share: 12.0
  hold_out: 0.12
  validation: []
  class_balance: 0.35
  tempo_spread: 0.12
  lends_timing: false
  augment:
    splice: 0.3
    acoustics: 0.95
    clean: 0.05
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
  class_balance: 0.35
  tempo_spread: 0.12
  lends_timing: false
  augment:
    splice: 0.25
    acoustics: 0.95
    clean: 0.05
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
  - /usr/share/games/asc/music
  - /usr/share/games/colobot/music
  - /usr/share/scummvm/drascula/audio
  - /usr/share/games/etr/music
  - /usr/share/games/fillets-ng/music
  - /usr/share/games/flare/mods/fantasycore/music
  - /usr/share/freedroidrpg/data/sound/music
  - /usr/share/games/hedgewars/Data/Music
  - /usr/share/hyperrogue/music
  - /usr/share/games/marsshooter/audio/music
  - /usr/share/naev/dat/snd/music
  - /usr/share/games/openclonk/Music.ocg
  - /usr/share/planetblupi/music
  - /usr/share/games/singularity/music
  - /usr/share/starfighter/music
  - /usr/share/games/supertux2/music
  - /usr/share/games/supertuxkart/data/music
  - /usr/share/games/trackballs/music
  - /usr/share/games/warzone2100/music
  - /usr/share/games/wesnoth/1.16/data/core/music
  - /usr/share/games/widelands/data/music
  - /usr/share/games/xmoto/Textures/Musics
  share: 11.0
  hold_out: 0.0
  validation: []
  class_balance: 0.35
  tempo_spread: 0.12
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.95
    clean: 0.05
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
- name: acoustic
  kind: dataset
  data: []
  share: 0.0
  hold_out: 0.12
  validation:
  - acoustic:validation
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.95
    clean: 0.05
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
- name: classical
  kind: dataset
  data:
  - classical:train
  share: 26.0
  hold_out: 0.12
  validation: []
  class_balance: 0.25
  tempo_spread: 0.16
  lends_timing: false
  augment:
    splice: 0.03
    acoustics: 0.95
    clean: 0.1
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
  share: 25.0
  hold_out: 0.12
  validation: []
  class_balance: 0.35
  tempo_spread: 0.08
  lends_timing: false
  augment:
    splice: 0.2
    acoustics: 0.95
    clean: 0.3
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
  share: 7.0
  hold_out: 0.12
  validation: []
  class_balance: 0.0
  tempo_spread: 0.08
  lends_timing: false
  augment:
    splice: 0.0
    acoustics: 0.95
    clean: 0.0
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
  share: 7.0
  hold_out: 0.12
  validation: []
  class_balance: 0.35
  tempo_spread: 0.08
  lends_timing: false
  augment:
    splice: 0.0
    acoustics: 0.95
    clean: 0.45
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
  class_balance: 0.35
  tempo_spread: 0.08
  lends_timing: true
  augment:
    splice: 0.0
    acoustics: 0.95
    clean: 0.2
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
  share: 5.0
  hold_out: 0.12
  validation: []
  class_balance: 0.6
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.0
    acoustics: 0.95
    clean: 0.05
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
  class_balance: 0.0
  tempo_spread: 0.2
  lends_timing: false
  augment:
    splice: 0.0
    acoustics: 0.95
    clean: 0.0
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
  class_balance: 0.35
  tempo_spread: 0.08
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.95
    clean: 0.05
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
  class_balance: 0.35
  tempo_spread: 0.02
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.5
    clean: 0.05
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
  class_balance: 0.35
  tempo_spread: 0.02
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.5
    clean: 0.05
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
  class_balance: 0.35
  tempo_spread: 0.02
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.6
    clean: 0.05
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
- name: metronomes
  kind: metronome
  data: []
  share: 2.5
  hold_out: 0.12
  validation: []
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.5
    clean: 0.05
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
  share: 1.8
  hold_out: 0.12
  validation: []
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.5
    clean: 0.05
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
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.5
    clean: 0.05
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
  share: 1.2
  hold_out: 0.12
  validation: []
  class_balance: 0.35
  tempo_spread: 0.1
  lends_timing: false
  augment:
    splice: 0.15
    acoustics: 0.5
    clean: 0.05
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
steps: 5000
batch_size: 12
learning_rate: 0.002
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
