"""The default feature set `basic`, its extension `lookahead`, and the moves that both describe."""
