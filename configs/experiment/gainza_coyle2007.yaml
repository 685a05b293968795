description: Gainza and Coyle's signature, anacrusis and tempo, on generated pieces and on folk tunes
sweeps:
  - detector=majority,asm dataset=pickups,folk,gtzan beats=annotated,tracked
  - detector=asm detector.anacrusis=false dataset=pickups,folk,gtzan beats=annotated
  - detector=asm detector.note_threshold=10 dataset=pickups beats=annotated
