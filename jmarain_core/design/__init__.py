"""Design rainfall from annual maxima: fits, formulas and hyetographs. It needs no store."""
