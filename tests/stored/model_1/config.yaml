sources:
- name: sample/manifest.csv
  kind: dataset
  data:
  - sample/manifest.csv
  share: 1.0
  hold_out: 0.12
  validation: []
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
- name: clicks
  kind: metronome
  data: []
  share: 1.0
  hold_out: 0.12
  validation: []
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
steps: 40
batch_size: 4
learning_rate: 0.01
weight_decay: 0.04
seed: 0
architecture:
  patch_width: 4
  pitch_width: 2
  frame_width: 8
  frame_dilations:
  - 1
  - 2
  harmony_width: 4
  beat_width: 8
  beat_dilations:
  - 1
  bar_width: 8
  bar_hidden: 8
  message_width: 4
  bar_layers: 1
loss:
  activations: 18.0
  positions: 1.0
  other_positions: 0.3
  counted: 0.8
  signature_class: 0.4
  notation: 0.3
  groups: 0.5
tone_banks:
  compact: 1.0
folds: null
hold_out_fold: null
