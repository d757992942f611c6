"""Logs of outages, exports of alarms and timetables of load shedding, read into who is cut and when.

`reading` drives it. It finds the `columns` that tell the time, keeps the `alarms` of the mains, and asks
`places` who is cut. The outages' ends come from `edges` and `durations`, from pairs of `events`, or from a
`timetable`. It may use the rest of `series`, and what that may.
"""
