# Rendered: every usable Essen folk tune.
name: essen
