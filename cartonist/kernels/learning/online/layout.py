"""The names and rows of the online features.

The set `online` has the first ONLINE_WIDTH. The set `online-stable` has them all, and measures room by what could stand
in it. Each is a ratio in [0, 1], and most are against the longest side that has arrived so far. Exported policies
depend on their values and their order: to change one, add a feature set. The plain numbers in the features' formulas
only spread the usual values over that range.
"""

AXIS_FEATURES = (
    "gap",  # the larger of the two distances from the unit to a wall or a higher surface
    "no_gap",
    "short_gap",  # there is a gap, and it is under half the longest side
    "gap_behind",  # the smaller of the two distances
    "side",
    "at_wall",  # how many of its two faces touch a wall
    "contact",  # the share of those faces that touches other units
    "flush",  # the share of its top edges that meets a surface of the same height
    "drop",  # how far the surface beside it lies below its top
    "rise",  # or above it
)
"""Each is given for x and y, the one with the smaller gap first."""
MOVE_FEATURES = (
    *("bottom", "top", "height", "volume", "headroom", "no_headroom", "short_headroom"),
    "over_mean_level",  # its bottom, against the mean height of the surface
    "trapped",  # the empty volume beneath it, against its own
    "trapped_size",
    "traps",  # there is some
    "carried",  # the share of its base
    "tiles_covered",  # the flat rectangles of the surface that it covers whole
    "tiles_cut",  # and in part
    "corner_distance",  # from the floor's nearest corner
    "nearly_flush",
    "mean_level",
    "longest_side",  # over the carton's
    "support",  # the minimum support that the rules ask for
    *("upright", "place_in_buffer", "buffer"),
)
PROBES = (
    *((1.0, 1.0, 1.0), (0.8, 1.0, 1.0), (0.6, 1.0, 1.0), (0.4, 1.0, 1.0), (0.2, 1.0, 1.0), (0.8, 0.8, 1.0)),
    *((0.6, 0.8, 1.0), (0.6, 0.6, 1.0), (0.4, 0.6, 1.0), (0.8, 0.8, 0.8), (0.6, 0.6, 0.6), (0.4, 0.4, 0.8)),
)
"""Sizes, against the longest side so far. For each, how many the best space would hold, and all of them together."""
RECENT_FEATURES = (
    "recent_fit",  # the share of the latest units that would still fit
    "recent_volume_fit",  # the same by volume
    "recent_room",  # how far they could grow and still fit
)
STATE_FEATURES = (*RECENT_FEATURES, "largest_space", "thickest_space", "spaces")
FOOTPRINTS = tuple((short / 5, long / 5) for short in range(1, 6) for long in range(short, 6))
"""Against the longest side so far. For each, the most height that is left over it anywhere."""
FIT_FEATURES = ("mean_fit", "mean_volume_fit", "mean_height", "largest_unsupported_space")
"""The first three are means over FOOTPRINTS. The last is the largest space, whether or not a unit could stand in it."""
STABILITY_FEATURES = ("stack", "hull", "corners", "fixed", "least_margin", "most_margin", "level_area")
"""The rule in force, whether units may not turn, how far the unit's centre lies inside its contacts along x and y, and
the area that is level with its top.
"""

PER_AXIS = len(AXIS_FEATURES)
SIDE = AXIS_FEATURES.index("side")
MOVE = 2 * PER_AXIS
BEST_ROOM = MOVE + len(MOVE_FEATURES)
ALL_ROOM = BEST_ROOM + len(PROBES)
ROOM = ALL_ROOM + len(PROBES)
SPACE_SIZES = ROOM + len(RECENT_FEATURES)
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
IS_UPRIGHT, BUFFER_PLACE, RECENT = range(HIGH + 3, HIGH + 6)
RECENT_UNITS = 10

NEARLY_ONE = 0.9999
"""A share of at least this is 1 but for float32's rounding."""
