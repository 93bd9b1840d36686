"""Lists that are written with commas, as in `--solvers dblf,online:constraints=[a,b]`."""


def split_list(text: str) -> list[str]:
    """The entries between commas, less empty ones. A comma inside brackets or braces belongs to its entry."""
    entries = [""]
    depth = 0
    for character in text:
        if character in "[{":
            depth += 1
        elif character in "]}":
            depth = max(0, depth - 1)
        if character == "," and depth == 0:
            entries.append("")
        else:
            entries[-1] += character
    return [entry.strip() for entry in entries if entry.strip()]
