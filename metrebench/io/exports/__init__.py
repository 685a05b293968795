"""Write beats and bar lines in the formats that other programs read."""
