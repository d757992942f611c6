"""Pages for a browser or a notebook, which need no network.

They show what a run recorded, and work nothing out again. Their words are in `templates`.
They may use the modules of `output`, and the packages below it.
"""
