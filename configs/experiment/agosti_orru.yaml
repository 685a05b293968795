description: Agosti and Orrù's groove method, on exact drum patterns and on human drummers
sweeps:
  - detector=majority,groove dataset=quantised_grooves,grooves,drums
