"""Results as files, pages and plots. This folder holds what all of them share.

It solves nothing. It may use `report`, `planning.finance`, `planning.review`, and the packages that read
inputs.
"""
