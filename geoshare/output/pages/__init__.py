"""Pages for a browser or a notebook, which need no network.

They show what a run recorded, and work nothing out again. They may use the modules of `output`.
"""
