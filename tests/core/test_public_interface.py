import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_manuals_example_runs(capsys):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)
    exec(examples[0], {})
    assert capsys.readouterr().out.startswith("(0, 1) ")
