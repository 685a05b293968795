description: Each detector's accuracy against the amount of six degradations
common: >-
  detector=majority,acf,bsm_edm,bsm_cosine,bsm_kl,asm,periodicity,band_dft,ioi,groove,fusion
  dataset=steady,gtzan limit=16
sweeps:
  - degrade=none
  - degrade=noise degrade.amount=20,10,0
  - degrade=reverb degrade.amount=0.5,1.5,4
  - degrade=mp3 degrade.amount=64,32,8
  - degrade=telephone degrade.amount=3400,1700,800
  - degrade=drift degrade.amount=2,5,10
  - degrade=excerpt degrade.amount=20,10,5
