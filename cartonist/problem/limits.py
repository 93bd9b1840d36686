"""Limits on input, all well above real use. Past one, Cartonist refuses at once."""

MAX_SIDE = 1_000_000
MIN_SIDE = 0.000_001
MAX_WEIGHT = 1_000_000_000
MAX_COST = 10**18
MAX_UNITS = 100_000
"""Units in one order."""
MAX_PILE_UNITS = 2_000
"""Units on one pallet."""
MAX_TILT = 20
"""In degrees. Not far past this, cardboard slides on cardboard, which the rule on pallets does not model."""
MAX_CARTON_SIZES = 2_000
"""Sizes in one catalogue."""
MAX_NAME_LENGTH = 1_000
MAX_FILE_BYTES = 1_000_000_000
MAX_WORKBOOK_BYTES = 500_000_000
"""An xlsx file once unzipped."""
MAX_CONFIG_BYTES = 1_000_000
MAX_NESTING = 32
"""Depth of lists and mappings in JSON and YAML."""
