description: What each classic detector gains or loses with another beat tracker
sweeps:
  - >-
    detector=acf,bsm_edm,bsm_cosine,bsm_kl,asm,periodicity,band_dft,ioi
    dataset=gtzan,complex tracker=gainza,librosa,madmom
