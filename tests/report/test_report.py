"""The report of an experiment."""

import os
import subprocess
from xml.etree import ElementTree

import pytest
from pages import MARKUP, assert_laid_out, assert_names_stay_text, write_tree


@pytest.fixture(params=[4, 300])
def report(request, visit, tmp_path):
    write_tree(tmp_path / "net.txt", request.param)
    flags = "--strategy lce --strategy none --sweep cache=5,50 --seeds 2 --requests 2000"
    command = [os.environ["CAIRN"], "sim", "--topology", "net.txt", "--origin", MARKUP]
    command += ["--title", MARKUP, "--report", "report.html", *flags.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    return visit(tmp_path / "report.html"), request.param


def test_names_stay_text(report):
    page, _ = report
    assert page.text_content("h1") == MARKUP
    assert MARKUP in page.locator("#map text").all_text_contents()
    assert_names_stay_text(page)


def test_each_strategy_has_its_bar_and_its_curves(report):
    page, _ = report
    shapes = [
        "#ranking rect[rx]",
        "#sweeps polyline",
        "#sweeps .marker title",
        "#timeline polyline",
    ]
    assert [page.locator(shape).count() for shape in shapes] == [2, 2, 4, 2]


def test_nodes_lie_apart_and_all_text_is_inside_its_plot(report):
    assert_laid_out(*report)


def test_the_ranking_follows_the_chosen_metric_and_no_figure_is_broken(report):
    page, _ = report
    winners = {}
    for metric in page.locator("#controls select").first.locator("option").all_text_contents():
        page.get_by_label("Compare by").select_option(label=metric)
        winners[metric] = page.locator("#figures td").first.text_content()
        assert not any(word in page.inner_html("main") for word in ("NaN", "undefined")), metric
    assert (winners["hit ratio"], winners["cache writes"]) == ("lce", "none")


def test_every_plot_saves_as_svg(report):
    page, _ = report
    buttons = page.get_by_role("button", name="Save as SVG").all()
    assert len(buttons) == 4
    for button in buttons:
        with page.expect_download() as download:
            button.click()
        plot = ElementTree.parse(download.value.path()).getroot()
        assert plot.tag == "{http://www.w3.org/2000/svg}svg" and len(plot) > 5


def test_the_command_shown_reproduces_the_page(report, tmp_path):
    page, _ = report
    command = page.text_content("#command").replace("cairn", '"$CAIRN"', 1)
    subprocess.run(f"{command} --report again.html", shell=True, cwd=tmp_path, check=True)
    assert (tmp_path / "again.html").read_bytes() == (tmp_path / "report.html").read_bytes()


@pytest.mark.parametrize(
    "flags",
    [
        "--strategy none",
        "--cache 0",
        "--loss 100% --retries 0",
        "--requests 1",
        "--topology line:2 --strategy none --sweep loss=0,100% --seeds 2",
    ],
)
def test_a_page_with_figures_missing_is_still_whole(flags, visit, tmp_path):
    size = [] if "--requests" in flags else ["--requests", "200"]
    command = [os.environ["CAIRN"], "sim", *size, "--report", "report.html", *flags.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    page = visit(tmp_path / "report.html")
    for metric in page.locator("#controls select").first.locator("option").all_text_contents():
        page.get_by_label("Compare by").select_option(label=metric)
        assert not any(word in page.inner_html("main") for word in ("NaN", "undefined")), metric
    assert page.locator("#map circle").count() > 0
