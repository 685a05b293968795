description: Gainza's three tables, on recordings and on rendered human-written scores
sweeps:
  - detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl dataset=gtzan,produced,band,symbtr
  - detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl dataset=acoustic dataset.split=test
  - detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl dataset=gtzan,band,symbtr beats=annotated
  - detector=bsm_edm,bsm_cosine,bsm_kl detector.weighting=printed dataset=gtzan,produced,band,symbtr
  - detector=bsm_edm,bsm_cosine,bsm_kl detector.weighting=printed dataset=acoustic dataset.split=test
