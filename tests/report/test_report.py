"""The report page in headless Chromium. It needs playwright, `chromium` on PATH, and CAIRN set."""

import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

MARKUP = '<b>"x"</b>'
SCRIPT = "</script><img/src=x/onerror=alert(1)>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture(params=[4, 300])
def report(request, browser, tmp_path):
    names = [MARKUP, SCRIPT, *(f"r{node}" for node in range(2, request.param))]
    links = (f"{names[(node - 1) // 3]} {names[node]} 2" for node in range(1, len(names)))
    (tmp_path / "net.txt").write_text("\n".join(links))
    flags = "--strategy lce --strategy none --sweep cache=5,50 --seeds 2 --requests 2000"
    command = [os.environ["CAIRN"], "sim", "--topology", "net.txt", "--origin", MARKUP]
    command += ["--title", MARKUP, "--report", "report.html", *flags.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    page, surprises = browser.new_page(), []
    page.on("pageerror", lambda error: surprises.append(error))
    page.on("request", lambda sent: sent.url.startswith("file:") or surprises.append(sent.url))
    page.goto((tmp_path / "report.html").as_uri())
    yield page, request.param
    assert surprises == []


def test_names_stay_text(report):
    page, _ = report
    assert page.text_content("h1") == MARKUP
    assert MARKUP in page.locator("#map text").all_text_contents()
    assert any(tip.startswith(SCRIPT) for tip in page.locator("#map title").all_text_contents())
    assert page.locator("b, img").count() == 0


def test_each_strategy_has_its_bar_and_its_curves(report):
    page, _ = report
    shapes = ["#ranking rect[rx]", "#sweeps polyline", "#sweeps circle", "#timeline polyline"]
    assert [page.locator(shape).count() for shape in shapes] == [2, 2, 4, 2]


def test_nodes_lie_apart_and_all_text_is_inside_its_plot(report):
    page, nodes = report
    centres = page.evaluate("""() => [...document.querySelectorAll('#map :is(circle, rect):has(title)')]
        .map((shape) => shape.getBoundingClientRect())
        .map((box) => [Math.round(box.x + box.width / 2), Math.round(box.y + box.height / 2)])""")
    assert len({tuple(centre) for centre in centres}) == nodes
    outside = page.evaluate("""() => [...document.querySelectorAll('svg text')].filter((text) => {
        const [own, plot] = [text, text.closest('svg')].map((part) => part.getBoundingClientRect());
        return own.left < plot.left || own.right > plot.right || own.bottom > plot.bottom;
    }).map((text) => text.textContent)""")
    assert outside == []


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
