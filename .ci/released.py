"""Fail if the interface of the last release is broken."""

import sys
from collections.abc import Iterator

import griffe

RELEASE = "e8f16e1"
PRIVATE = ("adapters", "estimators")  # but for what the package exports from them


def lost_keywords(old: griffe.Object, new: griffe.Object) -> Iterator[str]:
    """Named parameters that are gone. griffe lets ``**options`` stand in for them, and ours do not."""
    for name, member in old.members.items():
        if not (member.is_public and name in new.members) or member.is_attribute:
            continue
        if not member.is_function:
            yield from lost_keywords(member, new[name])
            continue
        for parameter in member.parameters:
            if parameter.name not in new[name].parameters and not parameter.name.startswith("_"):
                yield f"{member.path}: the parameter {parameter.name} was removed"


old, new = griffe.load_git("empnull", ref=RELEASE), griffe.load("empnull", search_paths=["."])
for name in PRIVATE:
    old[name].public = False
breaks = [
    found.explain()
    for found in griffe.find_breaking_changes(old, new)
    if found.kind is not griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE  # how a value is spelt in the source
    and not getattr(found.old_value, "name", "").startswith("_")  # a private field of a dataclass
]
breaks += lost_keywords(old, new)
sys.exit("\n".join([f"The interface of {RELEASE} is broken:", *breaks]) if breaks else 0)
