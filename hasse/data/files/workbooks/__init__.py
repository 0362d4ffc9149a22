"""Files of several sheets: xlsx, xls, ods, and Prism's pzfx and prism."""
