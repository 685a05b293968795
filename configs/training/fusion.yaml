# The recipe of the packaged model. docs/training.md says what it needs, and how long it takes.
steps: 1600
batch_size: 12
learning_rate: 0.0008
architecture: {}  # the default sizes; a smaller starting model is grown to them
tone_banks: {default: 0.1, fluid: 0.44, musescore: 0.38, waves: 0.08}

sources:
  # Recordings.
  - name: excerpts
    data: excerpts:train
    share: 11
    tempo_spread: 0.12
    augment: {splice: 0.3}
  - name: charts
    data: charts:train
    share: 5
    tempo_spread: 0.12
    augment: {splice: 0.25}
  - name: game soundtracks
    kind: unlabelled_audio
    data:  # each is installed by the package beside it
      - /usr/share/games/colobot/music  # colobot-common-sounds
      - /usr/share/scummvm/drascula/audio  # drascula-music
      - /usr/share/games/fillets-ng/music  # fillets-ng-data
      - /usr/share/games/hedgewars/Data/Music  # hedgewars-data
      - /usr/share/hyperrogue/music  # hyperrogue-music
      - /usr/share/planetblupi/music  # planetblupi-music-ogg
      - /usr/share/starfighter/music  # starfighter-data
      - /usr/share/games/supertux2/music  # supertux-data
      - /usr/share/games/warzone2100/music  # warzone2100-music
      - /usr/share/games/wesnoth/1.16/data/core/music  # wesnoth-1.16-music
    share: 8
    hold_out: 0
    tempo_spread: 0.12
    augment: {splice: 0.25}
    description: Game music from Debian 12 packages, as audio, model-labelled by the starting model.
    terms: Free licences, mostly GPL and CC BY-SA. Each package's copyright file has the credits.

  # Scores and performances, which are rendered.
  - name: classical
    data: classical:train
    share: 26
    tempo_spread: 0.16
    class_balance: 0.45
    augment: {splice: 0.03, clean: 0.1, melody: 0.1, expressive: 0.9, riff: 0, ensemble: 0.35, soloist: 0.02, rearrange: 0.35}
  - name: arrangements
    data: arrangements:train
    share: 22
    tempo_spread: 0.08
    augment: {splice: 0.2, clean: 0.3, swing: 0.1, expressive: 0.3}
  - name: arrangements with a new band
    data: arrangements:train
    share: 6
    class_balance: 0
    tempo_spread: 0.08
    augment: {splice: 0, clean: 0, backing_band: 1}
    description: The melodies and chords of `arrangements`, over a synthetic band in a common style.
  - name: makam
    data: makam:train
    share: 12
    tempo_spread: 0.14
    augment: {splice: 0, clean: 0.25, cycle: 0.25, melody: 0.6, expressive: 0.2, ensemble: 0, soloist: 0.8}
  - name: piano
    data: piano:train
    share: 6
    tempo_spread: 0.08
    lends_timing: true
    augment: {splice: 0, clean: 0.2, rubato: 0, riff: 0, rearrange: 0.4}
  - name: folk tunes
    kind: music21_tunes
    data: [airdsAirs, miscFolk, oneills1850, ryansMammoth]  # not Essen, on which the dataset `folk` draws
    share: 6
    class_balance: 0.6
    augment: {splice: 0.05, clean: 0.05, melody: 0.4, expressive: 0.3, swing: 0.15, backing_band: 0.2, ensemble: 0, soloist: 1}
    description: Jigs, reels and airs from music21's corpus.
    terms: &music21 Distributed with music21 by their encoders' permission; some are not for commercial use.
  - name: chamber music and chorales
    kind: music21_scores
    data: [bach, corelli, cpebach, handel, haydn, mozart, beethoven, schumann_clara, schumann_robert, verdi]
    share: 3
    tempo_spread: 0.2
    class_balance: 0
    augment: {splice: 0, clean: 0, expressive: 0.95, riff: 0, ensemble: 1, rearrange: 0.35}
    description: Scores from music21's corpus.
    terms: *music21

  # Synthetic patterns.
  - {name: composer, kind: composer, share: 2, tempo_spread: 0.08}
  - name: drum patterns
    kind: groove
    share: 4.5
    tempo_spread: 0.02
    augment: {acoustics: 0.5, swing: 0.1, riff: 0.3, rearrange: 0.3}
  - {name: broken chords, kind: ostinato, share: 1.5, tempo_spread: 0.02, augment: {acoustics: 0.5, rearrange: 0.3}}
  - {name: jazz rhythm sections, kind: jazz_rhythm_section, share: 1, tempo_spread: 0.02, augment: {acoustics: 0.6, rearrange: 0.4}}
  - {name: syncopated loops, kind: syncopated_loop, share: 4, validation_excerpts: 24, tempo_spread: 0.02, augment: {acoustics: 0.5, rubato: 0, riff: 0, ensemble: 0, rearrange: 0.3}}
  - name: melodic cycles
    kind: melodic_cycle
    validation_excerpts: 30
    share: 8
    tempo_spread: 0.02
    augment: {acoustics: 0.7, clean: 0, melody: 0.6, rubato: 0.3, riff: 0, ensemble: 0, soloist: 1, rearrange: 0.3}
  - {name: metronomes, kind: metronome, share: 2, augment: {acoustics: 0.5}}

  # Sounds that have no metre.
  - {name: random notes, kind: random_notes, share: 1.4, augment: {acoustics: 0.5}}
  - {name: free time, kind: free_time, share: 1.2, augment: {acoustics: 0.5, ensemble: 0, rearrange: 0.3}}
  - {name: applause, kind: applause, share: 0.8, augment: {acoustics: 0.6}}
  - {name: noise and drones, kind: drone, share: 0.5, augment: {acoustics: 0.5}}
  - name: speech
    kind: speech
    data: [espeak, en_US_f_Allison, it_IT_m_Carlo, fr_CA_f_June, ru_RU_f_IvrvoiceRU]
    share: 1
    augment: {acoustics: 0.5}
    description: eSpeak NG reading nonsense, and Asterisk's recorded prompts. It is also mixed into the music.
    terms: "The prompts are CC BY-SA 3.0 (Allison Smith, June Wallack) and CC BY 3.0 (Carlo Flora, Maxim)."

  # Music that is only validated on. The held-out groups of a corpus are the same in every source.
  - {name: acoustic, share: 0, validation: "acoustic:validation"}
  - name: Vienna 4x22
    kind: match_files
    data: vienna4x22/match  # a clone of CPJKU/vienna4x22
    share: 0
    hold_out: 1
  - name: Batik plays Mozart
    kind: match_files
    data: batik_plays_mozart/match  # a clone of huispaty/batik_plays_mozart
    share: 0
    hold_out: 1
  - name: excerpts in other metres
    data: excerpts:train
    share: 0
    validation_excerpts: 36
    tempo_spread: 0
    augment: &held_out_splice {held_out_splice: 1, splice: 0, acoustics: 0}
  - {name: charts in other metres, data: "charts:train", share: 0, validation_excerpts: 30, tempo_spread: 0, augment: *held_out_splice}
  - name: loose makam melodies
    data: makam:train
    share: 0
    validation_excerpts: 40
    augment: &loose {melody: 1, splice: 0, clean: 0, rubato: 1, riff: 0}
  - {name: loose classical melodies, data: "classical:train", share: 0, validation_excerpts: 40, class_balance: 1, augment: *loose}
  - name: loose folk tunes in other metres
    kind: music21_tunes
    data: [airdsAirs, miscFolk, oneills1850, ryansMammoth]
    share: 0
    validation_excerpts: 40
    augment: {<<: *loose, splice: 0.7}
  - name: cycles from makam melodies
    data: makam:train
    share: 0
    validation_excerpts: 40
    augment: &cycle {cycle: 1, melody: 0.6, splice: 0, clean: 0, rubato: 0, riff: 0, ensemble: 0, soloist: 1}
  - {name: cycles from classical melodies, data: "classical:train", share: 0, validation_excerpts: 30, augment: *cycle}
