# BeatNet's network with its offline decoder, for bars of 2, 3 or 4.
name: beatnet
