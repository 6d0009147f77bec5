"""Write a run's stored tables as a page and a workbook."""
