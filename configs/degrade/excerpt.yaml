name: excerpt
amount: null  # seconds kept; null is a moderate amount
