"""Every figure that metrebench prints is defined here. Reports and pages only format the results.

`schemes` decides whether two metres agree, and `measures` and `continuity` give each prediction a mark from
0 to 1. `pools` chooses which marks are counted together, and `tables` turns them into means, confidence
intervals and paired tests by way of `statistics`. docs/scoring.md explains the rules.
"""
