"""The page of `osmose-jax explore`. It runs nothing itself: a `LiveStudy` does."""
