"""The page that shows how a study's inputs were understood."""

from geoshare.output.pages.check_page.page import CheckData, InputReport, is_check_page, page_text

__all__ = ["CheckData", "InputReport", "is_check_page", "page_text"]
