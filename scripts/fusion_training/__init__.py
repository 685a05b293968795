"""The steps of scripts/train_fusion.py."""
