"""Asks a vehicle for the messages that the filters need, with only what the pilot leaves of the link.

To audit it, read in this order. Every number that can be tuned is in `tuning`.

    guard        Cuts everything when the pilot's attitude or heartbeat goes quiet, whatever the rest says.
    budget       The state machine that decides how many bytes a second we may add. It rests on:
      traffic      what arrives (counted by `totals`, and read as a `span`),
      baseline     what the pilot has without us, and what we cost,
      harm         the signs that we cost too much,
      room         how much is spare,
      steps        how fast we may take it,
      ceiling      and how long we keep away from a rate that did harm.
    levels       Shares a budget among the messages in `needs`.
    keeper       Gets one message to its rate, through `commands`, and notes that in `changes`.
    leaving      Puts the rates back. The `ledger` lets the next run do so after a crash.
    negotiation  Ties all that together for one vehicle, and `requester` is the way in.
"""
