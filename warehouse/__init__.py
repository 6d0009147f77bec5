"""DuckDB storage: run files, the published warehouse and format versions."""
