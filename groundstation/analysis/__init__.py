"""What a whole flight says: its summary, the ranking, the rate sweep and the verdict.

It may import `session` and everything below that. It writes no file.
"""
