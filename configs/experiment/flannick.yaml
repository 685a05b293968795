description: The Periodicity Transform against the band DFT, at a steady and at a drifting tempo
sweeps:
  - detector=majority,periodicity,band_dft dataset=steady,drifting,gtzan
  - detector=periodicity,band_dft detector.grid=metronome dataset=steady,drifting,gtzan
