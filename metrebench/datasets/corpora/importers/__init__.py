"""Read a user's own copy of a published corpus, in its publisher's layout, as the rows of a manifest."""
