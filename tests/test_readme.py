import re

from support import ROOT


def test_the_readme_shows_what_its_example_prints(capsys, monkeypatch):
    blocks = re.search(
        r"```python\n(.*?)```\n\n```text\n(.*?)```", (ROOT / "README.md").read_text(), re.S
    )
    monkeypatch.chdir(ROOT)
    exec(blocks[1], {})
    assert capsys.readouterr().out == blocks[2]
