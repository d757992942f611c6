"""Marking links in real Chromium, on one map and across areas."""

from dataclasses import replace

from geoshare.notes import Notes
from geoshare.planning.review import read_review
from geoshare.study import Study
from tests.output.pages.review_map.grids import repeated_plan
from tests.output.plans import small_plan

CARRIED = [
    ["001", "002", "build", "Agreed with the town"],
    ["001", "006", "reject", "'@owner said no"],
    ["004", "005", "existing", ""],
]
AREAS = ["<img src=x>{{x}}", "South", "North"]


def test_marks_survive_a_reload_and_join_those_that_the_plan_carried(reader):
    page = reader.open(small_plan())
    assert reader.downloaded_rows() == CARRIED
    reader.mark(1, "reject", 'Crosses the "Rhône",\nsee; plan')
    reader.mark(1, comment="Ask the school", table="#candidate-list")
    page.reload()
    assert "2 not downloaded" in reader.text("#review-state")
    reader.mark(1)
    assert page.get_attribute("#card button.reject", "aria-pressed") == "true"
    new = [["001", "003", "reject", 'Crosses the "Rhône",\nsee; plan'], ["004", "006", "", "Ask the school"]]
    assert reader.downloaded_rows() == sorted(CARRIED + new)
    assert reader.text("#review-state") == "5 items marked"


def test_a_carried_decision_can_be_withdrawn_and_restored(reader):
    page = reader.open(small_plan())
    reader.mark(2, "existing")
    page.reload()
    assert reader.downloaded_rows() == [*CARRIED[:2], ["004", "005", "", ""]]
    page.click("#tab-review")
    page.click("#marks .undo")
    assert reader.downloaded_rows() == CARRIED


def test_no_cell_can_become_a_formula_and_the_file_reads_back(reader):
    plan = small_plan()
    plan.cables["from_site"] = ["\ttab", "+41", "-5"]
    plan.cables["to_site"] = ["\rreturn", "=cmd", "@a"]
    reader.open(plan)
    reader.mark(1, "build", '=HYPERLINK("x")')
    raw = reader.download("mine.csv").read_bytes()
    assert raw.startswith(b"\xef\xbb\xbffrom_site,to_site,decision,comment\r\n")
    rows = reader.downloaded_rows()
    assert ["'+41", "'=cmd", "build", '\'=HYPERLINK("x")'] in rows
    assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@\t\r"))]
    reader.open(plan, "elsewhere")
    reader.load(reader.folder / "mine.csv")
    reader.mark(1)
    assert reader.page.input_value("#comment") == '=HYPERLINK("x")'


def test_old_marks_never_override_a_new_plan_but_are_offered(reader):
    page = reader.open(small_plan())
    reader.mark(1, "reject")
    reader.open(small_plan())
    assert reader.downloaded_rows() == CARRIED
    page.click("#offer >> text=Use here")
    assert reader.downloaded_rows() == sorted([["001", "003", "reject", ""], *CARRIED])
    reader.open(small_plan())
    assert not page.is_visible("#offer")


def test_marks_do_not_leak_into_another_study_with_the_same_ids(reader):
    page = reader.open(small_plan())
    reader.mark(1, "reject")
    reader.open(replace(small_plan(), study=Study(sites=reader.folder / "other.csv")))
    assert not page.is_visible("#offer")
    assert reader.downloaded_rows() == CARRIED


def test_a_colleagues_file_adds_to_mine_and_a_bad_one_changes_nothing(reader):
    reader.open(small_plan())
    reader.mark(0, "reject", "")
    theirs, bad = reader.folder / "theirs.csv", reader.folder / "bad.csv"
    theirs.write_text(
        "from_site;to_site;Decision;comment\n001;002;build;Agreed with the town\n003;001;Reject;\n"
    )
    bad.write_text("from_site,to_site,decision\n004,006,build\n004,005,maybe\n")
    assert "1 change loaded" in reader.load(theirs)
    assert 'row 3 says "maybe"' in reader.load(bad)
    assert reader.downloaded_rows() == sorted(
        [["001", "002", "reject", ""], ["003", "001", "reject", ""], *CARRIED[1:]]
    )


def open_area(reader, name):
    reader.page.click("#tab-areas")
    reader.page.get_by_role("link", name=name).click()
    reader.page.wait_for_selector("#back:visible")
    assert reader.text("#title") == name


def test_overview_lists_sorts_and_opens_areas_and_finds_any_site(reader):
    page = reader.open(repeated_plan(7, areas=AREAS))
    npv = small_plan().summary["npv"]
    assert f"{7 * npv:,.0f}" in reader.text("#headline")
    page.click("#tab-areas")
    assert reader.column("#area-list", 2) == ["21", "14", "14"]
    page.click("#area-list th:has-text('Area')")
    assert reader.column("#area-list", 1) == sorted(AREAS)
    assert sorted(page.locator(".area-name").all_inner_texts()) == sorted(AREAS)
    reader.click(6.1432, 46.235)
    page.wait_for_url("**/maps/3.html")
    assert f"{2 * npv:,.0f}" in reader.text("#headline")
    page.click("#back")
    page.fill("#search", "005-4")
    page.click("#matches button:has-text('South')")
    assert reader.text("#card-title") == "Mill"
    assert reader.text("#title") == "South"


def test_marks_from_several_areas_reach_one_file_even_if_each_page_has_its_own_storage(reader):
    reader.context.add_init_script("localStorage.clear()")
    page = reader.open(repeated_plan(3, areas=AREAS))
    for name in AREAS[:2]:
        open_area(reader, name)
        reader.mark(1, "reject")
        page.click("#back")
    page.wait_for_selector("#tab-areas")
    rows = reader.downloaded_rows()
    assert len(rows) == 3 * 3 + 2
    assert ["001-0", "003-0", "reject", ""] in rows
    assert ["001-1", "003-1", "reject", ""] in rows


def test_two_open_area_maps_share_their_marks_and_keep_a_third_areas_decisions(reader):
    first = reader.open(repeated_plan(3, areas=AREAS))
    open_area(reader, "South")
    reader.page = reader.context.new_page()
    reader.visit(reader.folder / "out" / "maps" / "3.html")
    reader.mark(1, "build")
    reader.page = first
    reader.mark(1, "reject")
    first.wait_for_selector("#review-state:has-text('2 not downloaded')")
    rows = reader.downloaded_rows()
    assert ["001-2", "003-2", "build", ""] in rows
    assert ["001-1", "003-1", "reject", ""] in rows
    assert ["001-0", "002-0", "build", "Agreed with the town"] in rows


def test_a_conductor_and_length_typed_into_the_review_are_kept(reader):
    typed = reader.folder / "typed.csv"
    typed.write_text("from_site,to_site,decision,length_m,conductor\n005,004,existing,310.5,Al 25\n")
    plan = small_plan()
    reader.open(replace(plan, reviewed_links=read_review(typed, plan.sites, plan.study, Notes()).links))
    reader.mark(2, comment="Laid in 2019")
    lines = reader.download().read_text(encoding="utf-8-sig").splitlines()
    assert lines[0] == "from_site,to_site,decision,comment,conductor,length_m"
    assert "004,005,existing,Laid in 2019,Al 25,310.50" in lines
    assert "001,002,build,Agreed with the town,," in lines
