"""A job reruns when any module that it imports is edited."""

import ast
from pathlib import Path

import rgcstim
from rgcstim.workflow.runner import code


def test_every_import_that_python_sees_is_in_the_fingerprint():
    for path in Path(rgcstim.__file__).parent.rglob("*.py"):
        names = []
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        sources = (code._source(x.split(".")[1:]) for x in names if x.startswith("rgcstim."))
        assert code._direct_imports(path) == {x for x in sources if x.is_file()}, path
