# madmom's recurrent downbeat tracker, for bars of 3 or 4.
name: madmom
