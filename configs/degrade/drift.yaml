name: drift
amount: null  # percent of the tempo; null is a moderate amount
