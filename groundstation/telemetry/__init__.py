"""Links, decoding and rate requests."""
