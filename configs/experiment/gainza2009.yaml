description: Gainza's three tables, on the synthetic stand-ins for Db1, Db2 and Db3
sweeps:
  - detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl dataset=common,triple,complex beats=tracked,annotated
  - detector=bsm_edm,bsm_cosine,bsm_kl detector.weighting=printed dataset=common,triple,complex
  - detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl dataset=complex dataset.timing=steady
