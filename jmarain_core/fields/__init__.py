"""Whole fields of rain, or windows on them, as pictures and the viewer read them."""
