description: The leaderboard, on test music that anyone can fetch
common: >-
  detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl,asm,periodicity,band_dft,ioi,groove,fusion,madmom,beatnet
  memory_gb=8
sweeps:
  - dataset=gtzan,symbtr,band,asap,grooves
  - dataset=acoustic,arrangements,makam,piano,classical dataset.split=test
  - dataset=complex detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl,asm,periodicity,band_dft,ioi,groove,fusion
  - dataset=whole_pieces detector=majority,fusion,madmom  # madmom needs gigabytes for each
