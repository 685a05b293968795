name: noise
amount: null  # signal-to-noise ratio in dB; null is a moderate amount
