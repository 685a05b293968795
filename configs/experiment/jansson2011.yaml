description: Jansson's binary or ternary test, on every usable Essen folk tune
sweeps:
  - detector=majority,ioi dataset=essen scoring=duple_triple
