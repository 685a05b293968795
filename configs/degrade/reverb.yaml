name: reverb
amount: null  # reverberation time (RT60) in seconds; null is a moderate amount
