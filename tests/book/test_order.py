"""The book is one course: a chapter may point ahead, but uses only what came before."""

import ast
import re

import jupytext
import pytest
from _tools.names import ROLE, targets
from _tools.sources import BOOK, ROOT, chapters, code_cells, pages

import lib

# The functions, options and data sets that each chapter introduces.
INTRODUCES = {
    "local_linear": "estimate_weights KERNELS Kernel",
    "amse": "amse_constants relative_amse sample_size_ratio SCENARIOS Scenario",
    "efficiency": "efficiency simulate_efficiency",
    "bias_free_bandwidth": "bias_free_ratio",
    "classroom": "classroom_summary ik_bandwidth",
    "intervals": "estimate plot_estimate smoothness= cluster= half_width effect_curve "
    "average_effect",
    "optimal_weights": "optimal effect_smoothness=",
    "covariates_and_take_up": "covariates= received= thornton_hiv mortgages",
    "schools_and_cohorts": "strata= from_window pool p_equal randomisation_test",
    "planning": "plan plot_plan from_budget take_up= icc= certain= target= smallest_lottery",
    "beyond_three_levels": "from_bands",
    "holding_the_lottery": "fingerprint write_assignment public_seed= read_record",
    "your_own_data": "read_table report",
}
NUMBERS = {page.stem.partition("_")[2]: pages()[page] for page in chapters()}
CHAPTERS = pytest.mark.parametrize("page", chapters(), ids=lambda page: page.stem)


def names_in(page):
    """Return what a page imports and calls. A string may be an option or its value."""
    found = set()
    for node in ast.walk(ast.parse("\n".join(code_cells(page)))):
        match node:
            case ast.alias(name=name) | ast.Attribute(attr=name):
                found.add(name)
            case ast.keyword(arg=name):
                found.add(f"{name}=")
            case ast.Constant(value=str(text)):
                found |= {text, f"{text}="} if text == "optimal" else {f"{text}="}
    return found


@pytest.fixture(scope="module")
def used():
    return [names_in(page) for page in chapters()]


@pytest.mark.parametrize("home", INTRODUCES)
def test_a_name_is_first_used_in_the_chapter_that_teaches_it(home, used):
    for name in INTRODUCES[home].split():
        first = next(number for number, names in enumerate(used) if name in names)
        assert first == NUMBERS[home], name


@pytest.mark.parametrize("home", INTRODUCES)
def test_a_chapter_links_to_the_entry_of_each_function_that_it_teaches(home):
    linked = re.findall(r"\]\(#lib\.([\w.]+)\)", chapters()[NUMBERS[home]].read_text("utf-8"))
    for name in INTRODUCES[home].split():
        if name in lib.__all__:
            assert name in linked
        elif hasattr(lib.Design, name):
            assert f"Design.{name}" in linked


@CHAPTERS
def test_a_chapter_cites_no_later_result(page):
    text = page.read_text("utf-8")
    cited = [label for role, label in ROLE.findall(text) if role in ("eq", "prf:ref")]
    homes = {targets()[label].page for label in cited}
    assumed = text.partition("**It assumes**")[2].partition(":::")[0]
    homes |= {BOOK / name for name in re.findall(r"\((\w+\.md)\)", assumed)}
    assert not homes.intersection(chapters()[pages()[page] + 1 :])


def test_chapters_are_numbered_in_order_from_0():
    assert [pages()[page] for page in chapters()] == list(range(len(chapters())))


def test_links_give_the_right_numbers_and_letters():
    text = re.sub(r"(?s)```.*?```", "", "".join(page.read_text("utf-8") for page in pages()))
    links = re.findall(r"\[(?:Chapter |Appendix )?(\d+|[A-Z])\]\(#?([^)#]*)", text)
    assert links
    for shown, target in links:
        assert str(pages()[targets()[target].page]) == shown, target


def test_only_the_book_gives_numbers_that_a_new_chapter_could_change():
    documents = [ROOT / "README.md", ROOT / "data/README.md", ROOT / ".github/CONTRIBUTING.md"]
    for path in [*documents, *ROOT.glob("lib/**/*.py")]:
        text = path.read_text("utf-8")
        mentions = " ".join(re.findall(r"[Cc]hapters?(?:[\s,]+(?:\d+|to|and))+", text))
        assert all(int(n) <= 7 for n in re.findall(r"\d+", mentions)), path
        assert all((ROOT / name).exists() for name in re.findall(r"book/\w+\.md", text)), path


def test_each_teaching_plan_follows_the_chapters():
    guide = (BOOK / "teaching.md").read_text("utf-8")
    for plan in ("One week", "A half-term course"):
        section = guide.partition(f"## {plan}")[2].partition("\n## ")[0]
        read = []
        for reading, row in re.findall(r"^\|[^|]*\| (Chapter[^|]*)\|(.*)", section, re.M):
            read += map(int, re.findall(r"\d+", reading))
            set_from = [pages()[targets()[ex].page] for ex in re.findall(r"`(ex-.*?)`", row)]
            assert all(chapter <= read[-1] for chapter in set_from), row
        assert len(read) > 5 and read == sorted(read)


def test_every_term_of_the_glossary_is_marked_in_a_chapter():
    glossary = (BOOK / "glossary.md").read_text("utf-8").partition(":sorted:")[2]
    text = "".join(page.read_text("utf-8") for page in chapters())
    marked = re.findall(r"\{term\}`(?:[^`<]*<)?([^`>]+)>?`", text)
    defined = re.findall(r"^\w.*", glossary, re.M)
    assert set(map(str.lower, defined)) == set(map(str.lower, marked))


@CHAPTERS
def test_printed_code_needs_no_name_from_a_hidden_cell(page):
    shown, hidden = set(), set()
    for cell in jupytext.read(page).cells:
        if cell.cell_type != "code":
            continue
        nodes = list(ast.walk(ast.parse(cell.source)))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        made = {name.id for name in names if isinstance(name.ctx, ast.Store)}
        made |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        if not cell.metadata.get("tags"):
            shown |= made
            arguments = {node.arg for node in nodes if isinstance(node, ast.arg)}
            assert not {name.id for name in names} & (hidden - shown - arguments), cell.source
        elif "import " not in cell.source:
            hidden |= made
