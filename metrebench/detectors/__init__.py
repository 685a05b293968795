"""The methods: one file or package each."""
