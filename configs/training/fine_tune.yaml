# The default config of `metrebench train`. It needs no corpus, no sound font of your own and no system package.
# Each manifest or corpus that is named on the command line joins these sources with a share of 1.
steps: 200
batch_size: 8
learning_rate: 0.0003
tone_banks: {compact: 1}

# Synthetic music keeps a model from forgetting the metres that your own music lacks.
sources:
  - {name: composer, kind: composer, share: 0.35, tempo_spread: 0.08}
  - {name: drum patterns, kind: groove, share: 0.15, tempo_spread: 0.02, augment: {acoustics: 0.5, swing: 0.1, rearrange: 0.3}}
  - {name: syncopated loops, kind: syncopated_loop, share: 0.04, tempo_spread: 0.02, augment: {acoustics: 0.5, rubato: 0, ensemble: 0}}
  - {name: melodic cycles, kind: melodic_cycle, share: 0.06, tempo_spread: 0.02, augment: {melody: 0.6, ensemble: 0, soloist: 1}}
  - {name: metronomes, kind: metronome, share: 0.05, augment: {acoustics: 0.5}}
  - {name: random notes, kind: random_notes, share: 0.03, augment: {acoustics: 0.5}}
  - {name: applause, kind: applause, share: 0.02, augment: {acoustics: 0.5}}
