import re

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/guides/python.md").read_text(), re.DOTALL):
        exec(code, {})
    assert {path.name for path in tmp_path.glob("*.db")} == {"example.db", "frames.db"}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_every_link_leads_somewhere_and_the_readme_lists_every_page():
    links = [
        (page, page.parent / link if link else page, anchor)
        for page in PAGES
        for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    ]
    assert [each for each in links if not each[1].exists()] == []
    assert [each for each in links if each[2] and each[2] not in anchors(each[1])] == []
    assert {target for page, target, _ in links if page == PAGES[0]} >= set(PAGES[1:])
