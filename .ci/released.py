"""Fail if the interface of any release is broken."""

import ast
import inspect
import pkgutil
import sys
from collections.abc import Iterator

import griffe

RELEASES = ("e8f16e1", "562f057", "e77bf4c")
PRIVATE = ("adapters", "estimators")  # but for what the package exports from them


def lost_keywords(old: griffe.Object, new: griffe.Object) -> Iterator[str]:
    """Named parameters that are gone. griffe lets ``**options`` stand in for them, and ours do not."""
    for name, member in old.members.items():
        if not (member.is_public and name in new.all_members) or member.is_attribute:
            continue
        if not member.is_function:
            yield from lost_keywords(member, new[name])
            continue
        for parameter in member.parameters:
            if parameter.name not in new[name].parameters and not parameter.name.startswith("_"):
                yield f"{member.path}: the parameter {parameter.name} was removed"


def is_harmless(found: griffe.Breakage) -> bool:
    """A private field or base of a class, or another spelling of the same value."""
    if found.kind is griffe.BreakageKind.CLASS_REMOVED_BASE:
        gone = {one.canonical_path for one in found.old_value} - {
            one.canonical_path for one in found.new_value
        }
        return all(".adapters._" in one for one in gone)
    if found.kind is griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE:
        return True
    if getattr(found.old_value, "name", "").startswith("_"):
        return True
    if found.kind is not griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT:
        return False
    now = inspect.signature(pkgutil.resolve_name(found.obj.path)).parameters[found.new_value.name].default
    return now == ast.literal_eval(str(found.old_value.default))


new, breaks = griffe.load("empnull", search_paths=["."]), []
for release in RELEASES:
    old = griffe.load_git("empnull", ref=release)
    for name in PRIVATE:
        old[name].public = False
    for module in old[
        "adapters.plot"
    ].modules.values():  # only the functions in its __all__ are in the manual
        module.public = False
    found = [one.explain() for one in griffe.find_breaking_changes(old, new) if not is_harmless(one)]
    breaks += [f"{release}: {one}" for one in [*found, *lost_keywords(old, new)]]
sys.exit("\n".join(["A released interface is broken:", *breaks]) if breaks else 0)
