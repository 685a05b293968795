name: telephone
amount: null  # upper band edge in Hz; null is a moderate amount
