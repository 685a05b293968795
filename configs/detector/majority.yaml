# Always 4, without listening.
name: majority
