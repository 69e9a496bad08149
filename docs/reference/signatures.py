"""Show the constructors of dataclasses as users call them."""

import ast
from typing import Any

import griffe


class Signatures(griffe.Extension):
    def on_attribute_instance(self, *, node: Any, attr: griffe.Attribute, **_: Any) -> None:
        # The fields of Constraints are declared by term(form, default).
        call = getattr(node, "value", None)
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "term":
            attr.value = ast.unparse(call.args[1]) if call.args[1:] else "None"
        # Without its annotation, a private field is no argument. A lone _ marks the keywords.
        if attr.name.startswith("_") and attr.name != "_":
            attr.annotation = None
