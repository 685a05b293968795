description: The leaderboard, of every installed detector on every available dataset
sweeps:
  - detector=all dataset=all
