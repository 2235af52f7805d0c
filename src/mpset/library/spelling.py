"""Models that a later table spells a little differently."""

from collections import Counter

from mpset.arrays import Name


def _plain(name: Name) -> str:
    return " ".join(str(name).casefold().replace("_", " ").split())


def as_known(names: tuple[Name, ...], known: tuple[Name, ...]) -> tuple[Name, ...]:
    """Each new name that differs from one missing model's only in case, spaces or type, as that."""
    if not (new := set(names) - set(known)):
        return names
    gone = set(known) - set(names)
    new_counts, gone_counts = (Counter(map(_plain, group)) for group in (new, gone))
    same = {
        plain: model
        for model in gone
        if new_counts[plain := _plain(model)] == gone_counts[plain] == 1
    }
    return tuple(same.get(_plain(name), name) if name in new else name for name in names)
