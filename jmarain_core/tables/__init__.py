"""Any CSV file, workbook or DataFrame, as a header and numbered rows of text."""
