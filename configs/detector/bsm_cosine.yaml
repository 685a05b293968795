# Beat similarity matrix with the cosine distance (Gainza).
name: bsm_cosine
band: 0.08        # frames further apart than this share of a beat are not compared
peak_weight: 1.5  # of peaks in the diagonal function
weighting: near   # or printed: Eq. 7 as it stands in the paper
max_pairs: 1024   # a longer diagonal's mean is taken from this many of its pairs
