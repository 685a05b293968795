description: The leaderboard, on test music that anyone can fetch
common: >-
  detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl,asm,periodicity,band_dft,ioi,groove,fusion,madmom,beatnet
  suite=v1 memory_gb=8
sweeps:
  - dataset=gtzan,symbtr,band,asap,grooves,spliced
  - dataset=acoustic,arrangements,makam,piano,classical dataset.split=test
  - dataset=complex detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl,asm,periodicity,band_dft,ioi,groove,fusion
  - dataset=whole_pieces detector=majority,fusion,madmom  # madmom needs gigabytes for each
  # What a user of `detect` gets.
  - dataset=gtzan,symbtr,band,asap,grooves,spliced,complex,whole_pieces detector=fusion grid=auto
  - dataset=acoustic,arrangements,makam,piano,classical dataset.split=test detector=fusion grid=auto
