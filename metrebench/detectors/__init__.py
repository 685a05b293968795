"""One file per method, the contract they follow, and plugin discovery."""
