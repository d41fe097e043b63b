from markdown_it import MarkdownIt

from bids_fcnet.report.blocks import Methods
from bids_fcnet.report.citation import join_methods, write_citation


def test_labels_stay_text_in_markdown(tmp_path):
    text = r"Of go*left, go*right, _a_, [b](c), `d`, \<e>, <f>, &lt; and left_fist, p < 0.001."
    write_citation(tmp_path, Methods([text], []))
    written = (tmp_path / "logs" / "CITATION.md").read_text()
    paragraph = MarkdownIt().parse(written)[4]
    assert [(part.type, part.content) for part in paragraph.children] == [("text", text)]
    assert "left_fist, p < 0.001" in written


def test_each_analysis_keeps_the_paragraphs_that_it_shares_with_another():
    parts = {name: Methods(["Cleaned.", f"{name} ran."], []) for name in "AB"}
    assert join_methods(parts).paragraphs[1:] == ["A. Cleaned.", "A ran.", "B. Cleaned.", "B ran."]
    assert join_methods({"A": parts["A"]}).paragraphs[1:] == ["Cleaned.", "A ran."]
