description: The family alone, pooled over the tracks in 3, 4, 5, 7 and 9 of four corpora
sweeps:
  - detector=majority,acf,bsm_edm,periodicity,band_dft,fusion,madmom dataset=gtzan,produced,symbtr,band
