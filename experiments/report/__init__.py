"""Self-contained HTML pages, with each figure also as PDF, PNG and data."""
