"""What import-linter cannot see of the ready models: the compiled core, and private attributes."""

import ast
from pathlib import Path

import secateur as sc
from secateur import models, timelines


def test_ready_models_touch_neither_the_core_nor_the_inside_of_a_model():
    hidden = {name for model in (sc.Model(), timelines.Model()) for name in dir(model) if name[0] == "_"}
    for path in Path(models.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "_core" not in ast.unparse(node), path.name
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()"):
                assert node.attr not in hidden or node.attr.startswith("__"), (path.name, node.attr)
