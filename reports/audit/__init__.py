"""The audit report: its contents, and their form as HTML, PDF and Excel."""
