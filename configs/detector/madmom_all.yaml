# madmom's recurrent downbeat tracker, for bars of 3, 4, 5, 7, 9 or 11.
name: madmom_all
