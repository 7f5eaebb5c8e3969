"""Prints the manual's API reference, which is made from the docstrings.

Run it as `python -P python/reference.py > docs/python-api.md`.
"""

import inspect
import re
from collections.abc import Iterator
from typing import Any

import lqac


def call(name: str, function: Any) -> str:
    """The signature without its annotations, which the docstring gives in words."""
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name not in ("self", "cls")]
    return f"{name}{inspect.Signature(plain)}"


def markdown(docstring: str) -> str:
    """Turns each section of a numpydoc docstring into a list."""
    prose, *sections = re.split(r"\n\n(\w+)\n-+\n", docstring)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        prose += f"\n\n**{title}**\n"
        for entry in re.split(r"\n(?=\S)", body):
            head, _, text = entry.partition("\n")
            prose += f"\n- `{head}`. {' '.join(text.split())}".rstrip()
    return prose


def members(kind: type) -> Iterator[str]:
    for name in dir(kind):
        member = getattr(kind, name)
        is_own = str(getattr(getattr(member, "fget", member), "__module__", "")).startswith("lqac")
        if is_own and not name.startswith("_"):
            head = name if isinstance(member, property) else call(name, member)
            yield f"- `{head}`. {' '.join((inspect.getdoc(member) or '').split())}".rstrip()


def reference() -> str:
    parts = ["# Python API reference", "This page is made from the docstrings by `python/reference.py`."]
    for name in lqac.__all__:
        item = getattr(lqac, name)
        if callable(item):
            parts.append(f"## `{name}`")
            if inspect.isfunction(item) or item in (lqac.Controller, lqac.Gain, lqac.Plant):
                parts.append(f"`{call(name, item)}`")
            parts.append(markdown(inspect.getdoc(item) or ""))
            parts.append("\n".join(members(item)) if inspect.isclass(item) else "")
    return "\n\n".join(filter(None, parts))


if __name__ == "__main__":
    print(reference())
