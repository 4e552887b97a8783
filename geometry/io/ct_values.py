"""The thresholds that separate a body from the air and the table in a CT."""

AIR_HU = -900
DENSE_HU = -400  # between lung and fat
TABLE_MM = 7.0  # the table's shell, cables and blankets are thinner than this; a chest wall is not
