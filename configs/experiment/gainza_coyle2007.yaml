description: Gainza and Coyle's signature, anacrusis and tempo, on generated pieces and on folk tunes
sweeps:
  - detector=majority,asm dataset=pickups,folk,gtzan beats=annotated,tracked
  - detector=asm detector.anacrusis=false dataset=pickups,folk,gtzan beats=annotated
