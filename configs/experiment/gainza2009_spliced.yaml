description: Gainza's three tables, on recordings of bands that are spliced into other metres
sweeps:
  - detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl dataset=spliced
  - detector=bsm_edm,bsm_cosine,bsm_kl detector.weighting=printed dataset=spliced
  - detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl dataset=spliced beats=annotated
