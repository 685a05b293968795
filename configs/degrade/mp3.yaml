name: mp3
amount: null  # kbit/s; null is a moderate amount
