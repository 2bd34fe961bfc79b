"""Conversions that several packages share."""

DAY_S = 86_400
STANDARD_KPA = 101.325
ZERO_C_K = 273.15
