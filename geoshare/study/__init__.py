"""The study: frozen settings, and their file.

Every setting is defined here, once. It uses only `errors`.
"""

from geoshare.study.file import override, parse_assignments, parse_study, read_study
from geoshare.study.model import Study
from geoshare.study.writer import settings_reference, study_text

__all__ = [
    "Study",
    "override",
    "parse_assignments",
    "parse_study",
    "read_study",
    "settings_reference",
    "study_text",
]
