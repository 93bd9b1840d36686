"""The names and rows of the online features.

The set `online` has the first ONLINE_WIDTH. The set `online-stable` has them all, and measures room by what could stand
in it. Each is a ratio in [0, 1], and most are against the longest side that has arrived so far. Exported policies
depend on their values and their order: to change one, add a feature set. The plain numbers in the features' formulas
only spread the usual values over that range.

The set `online-sizes` shares the features of the axes and of the move, and has its own after those.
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

LEVEL_FEATURES = (
    *("height_in_units", "over_mean_in_units", "over_lowest", "top_over_highest", "trapped_depth", "trapped_in_units"),
    *("beside", "drop_in_units", "rise_in_units", "flush_beside", "nearly_flush_beside"),
    "one_unit_apart",  # the share of its edges where one more unit would bring its top and a neighbour's level
    *("headroom_in_units", "headroom_fit", "headroom_left_over", "headroom_left_by_copies"),
)
"""Heights are against the mean height of the units that have arrived."""
GAP_FEATURES = (
    "dead_gaps",  # the floor area beside it that is too narrow for a unit
    "gaps_left_over",  # what rows of a sample would leave of the gaps, on average
    "gaps_least_left_over",
    "gaps_left_by_copies",  # or rows of this very unit
    "left_to_edges",  # or rows of a sample that run on to the walls
)
GOODS_FEATURES = (
    *("side_along", "side_across", "footprint", "mass"),
    "pile_margin",  # how far the forces on it, and on the units that carry it, stay from an edge
    *("pallet", "tilt", "mean_wide_side", "mean_narrow_side", "mean_height", "flatness", "floor_shape"),
    *("footprint_spread", "height_spread", "repeats", "shared_heights", "turning_freely", "arrived", "density"),
)
SAMPLES = 10
"""This many of the units that have arrived stand for those to come, from the smallest footprint to the largest."""
SAMPLE_FEATURES = (
    *("sample_fit", "sample_area_fit", "sample_copies", "sample_depth", "sample_carried", "sample_area_carried"),
    "sample_volume",  # the share of the free volume that copies of a sample could fill in one space
)
OUTSIZE_FEATURES = ("longest_thin", "longest_narrow", "longest_broad", "largest_square", "depth_for_long")
"""A unit may come that is larger than any so far. The first three are the longest one that would have a place, at
three widths, and the last is how deep one would lie that is nearly as long as the floor."""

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

SIZED_STABILITY = BEST_ROOM
LEVELS = SIZED_STABILITY + len(STABILITY_FEATURES)
GAPS = LEVELS + len(LEVEL_FEATURES)
GOODS = GAPS + len(GAP_FEATURES)
SAMPLE_HEADROOM = GOODS + len(GOODS_FEATURES)
SAMPLE_CARRIED = SAMPLE_HEADROOM + SAMPLES
SAMPLE_SUMMARY = SAMPLE_CARRIED + SAMPLES
OUTSIZE = SAMPLE_SUMMARY + len(SAMPLE_FEATURES)
SIZED_WIDTH = OUTSIZE + len(OUTSIZE_FEATURES)

_SHARED_COLUMNS = (*(f"{name}_{axis}" for axis in range(2) for name in AXIS_FEATURES), *MOVE_FEATURES)
ONLINE_COLUMNS = (
    *_SHARED_COLUMNS,
    *(f"{room}_{x:g}x{y:g}x{z:g}" for room in ("best_room", "all_room") for x, y, z in PROBES),
    *STATE_FEATURES,
)
STABLE_COLUMNS = (
    *ONLINE_COLUMNS,
    *(f"height_over_{short:g}x{long:g}" for short, long in FOOTPRINTS),
    *FIT_FEATURES,
    *STABILITY_FEATURES,
)
SIZED_COLUMNS = (
    *_SHARED_COLUMNS,
    *STABILITY_FEATURES,
    *LEVEL_FEATURES,
    *GAP_FEATURES,
    *GOODS_FEATURES,
    *(f"{name}_{sample}" for name in ("depth_for_sample", "carried_for_sample") for sample in range(SAMPLES)),
    *SAMPLE_FEATURES,
    *OUTSIZE_FEATURES,
)

# The rows that follow the features. LOW and HIGH each start three. GAP_SIZES starts four: before and after the unit,
# along x and then y. RECENT starts one for each of the latest units, and SAMPLE_COPIES one for each sample.
LOW, HIGH = SIZED_WIDTH, SIZED_WIDTH + 3
IS_UPRIGHT, BUFFER_PLACE, MOVE_MASS, MOVE_MARGIN, GAP_SIZES = range(HIGH + 3, HIGH + 8)
RECENT = SAMPLE_COPIES = GAP_SIZES + 4
RECENT_UNITS = 10

NEARLY_ONE = 0.9999
"""A share of at least this is 1 but for float32's rounding."""
