"""Bytes to lines, and lines to cells. Start at ``text_file``. Nothing here knows of graphs."""
