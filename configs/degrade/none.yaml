name: none
amount: null
