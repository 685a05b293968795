"""What a detector is: the music that it gets, the checks on its answer, and how it is found."""
