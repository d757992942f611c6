"""Choose what to build at sites that their controllers run. It uses no optimiser of energy flows.

A `design` is one way to equip and join a few sites. `costs` runs designs through the whole series, and
`ledger` settles peer trade between them. `packing` picks one design for every site from a `pool`, and
`growth` adds to that pool by the changes in `upgrades` and `cables`. `search` repeats those two steps for a
`goal`, and `incumbent` keeps what really gains. `planner` asks for the plan and for each alternative, and
`differences` finds what single items do.
"""
