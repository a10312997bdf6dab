"""Cells, mesh codes, boxes and regions; point and basin files; the weights of cells."""
