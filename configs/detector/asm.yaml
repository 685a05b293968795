# Multi-resolution audio similarity matrix, with signature and pickup (Gainza and Coyle).
name: asm
excerpt: 12.0           # seconds analysed, from 1 to 300
longest_bar: 3.5        # seconds
anacrusis: true         # search for a pickup
note_threshold: 1000.0  # Tn of Eq. 2
