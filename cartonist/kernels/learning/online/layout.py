"""The names and rows of the online features.

The set `online` has the first ONLINE_WIDTH. The set `online-stable` has them all, and measures room by what could stand
in it. Each is a ratio in [0, 1], and most are against the longest side that has arrived so far. Exported policies
depend on their values and their order: to change one, add a feature set.
"""

AXIS_FEATURES = ("gap", "no_gap", "short_gap", "gap_behind", "side", "at_wall", "contact", "flush", "drop", "rise")
"""Each is given for x and y, the one with the smaller gap first."""
MOVE_FEATURES = (
    *("bottom", "top", "height", "volume", "headroom", "no_headroom", "short_headroom", "over_mean_level"),
    *("trapped", "trapped_size", "traps", "carried", "tiles_covered", "tiles_cut", "corner_distance", "nearly_flush"),
    *("mean_level", "longest_side", "support", "upright", "place_in_buffer", "buffer"),
)
PROBES = (
    *((1.0, 1.0, 1.0), (0.8, 1.0, 1.0), (0.6, 1.0, 1.0), (0.4, 1.0, 1.0), (0.2, 1.0, 1.0), (0.8, 0.8, 1.0)),
    *((0.6, 0.8, 1.0), (0.6, 0.6, 1.0), (0.4, 0.6, 1.0), (0.8, 0.8, 0.8), (0.6, 0.6, 0.6), (0.4, 0.4, 0.8)),
)
"""Sizes, against the longest side so far. For each, how many the best space would hold, and all of them together."""
STATE_FEATURES = ("recent_fit", "recent_volume_fit", "recent_room", "largest_space", "thickest_space", "spaces")
FOOTPRINTS = tuple((short / 5, long / 5) for short in range(1, 6) for long in range(short, 6))
"""Against the longest side so far. For each, the most height that is left over it anywhere."""
FIT_FEATURES = ("mean_fit", "mean_volume_fit", "mean_height", "largest_unsupported_space")
STABILITY_FEATURES = ("stack", "hull", "corners", "fixed", "least_margin", "most_margin", "level_area")

PER_AXIS = len(AXIS_FEATURES)
MOVE = 2 * PER_AXIS
BEST_ROOM = MOVE + len(MOVE_FEATURES)
ALL_ROOM = BEST_ROOM + len(PROBES)
ROOM = ALL_ROOM + len(PROBES)
ONLINE_WIDTH = HEIGHTS = ROOM + len(STATE_FEATURES)
FIT = HEIGHTS + len(FOOTPRINTS)
STABILITY = FIT + len(FIT_FEATURES)
STABLE_WIDTH = STABILITY + len(STABILITY_FEATURES)

ONLINE_COLUMNS = (
    *(f"{name}_{axis}" for axis in range(2) for name in AXIS_FEATURES),
    *MOVE_FEATURES,
    *(f"{room}_{x:g}x{y:g}x{z:g}" for room in ("best_room", "all_room") for x, y, z in PROBES),
    *STATE_FEATURES,
)
STABLE_COLUMNS = (
    *ONLINE_COLUMNS,
    *(f"height_over_{short:g}x{long:g}" for short, long in FOOTPRINTS),
    *FIT_FEATURES,
    *STABILITY_FEATURES,
)

# The rows that follow the features. LOW and HIGH each start three, and RECENT one for each of the latest units.
LOW, HIGH = STABLE_WIDTH, STABLE_WIDTH + 3
STANDS, PLACE, RECENT = range(HIGH + 3, HIGH + 6)
RECENT_UNITS = 10
