# Rendered: whole test pieces of arrangements, half of them with changes of metre.
name: whole_pieces
