"""The business case: a plan on one page that prints to A4."""

from geoshare.output.pages.business_case.page import is_report, report_text, write_report

__all__ = ["is_report", "report_text", "write_report"]
