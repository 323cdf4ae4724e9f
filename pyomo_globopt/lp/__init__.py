"""The HiGHS wrapper, with bounds that do not rely on its tolerances."""
