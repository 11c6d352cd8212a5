"""Many workers improve one plan, and their changes are merged: a partition crossover.

A change depends on a few *keys*: the shifts, caregivers, patients and linked groups that it
touches. Changes that share no key can all be made. Either the keys are shared out beforehand, in
`regions`, or each worker proposes a change and bids for its keys, in `bids`.
"""
