"""The page of each paper's reproduction."""

import json
import os
import random
import re
import shlex
import subprocess

import pytest
from pages import assert_text_is_inside_its_plot

CAIRN = os.environ["CAIRN"]
HELP = subprocess.run([CAIRN, "reproduce", "--help"], check=True, capture_output=True, text=True)
PAPERS = re.findall(r"^\s+- (\w+):", HELP.stdout, re.MULTILINE)
TRACE = "<img src=x>.csv"


def run(folder, *words):
    done = subprocess.run([CAIRN, *words], cwd=folder, check=True, capture_output=True, timeout=60)
    return done.stdout


def test_the_papers_are_listed():
    assert "coplacement" in PAPERS


@pytest.mark.parametrize("paper", PAPERS)
def test_each_plot_stands_beside_its_claims(paper, visit, tmp_path):
    printed = run(tmp_path, "reproduce", paper, "--quick", "--json", "--report", "page.html")
    figures, page = json.loads(printed)["figures"], visit(tmp_path / "page.html")
    assert "smaller runs" in page.text_content("#tally")
    for figure, section in zip(figures, page.locator("section").all(), strict=True):
        if figure["not_made"]:
            assert figure["not_made"] in section.text_content()
            continue
        assert section.locator("svg").count() == len(figure["plots"]) > 0
        verdicts = [text.lower() for text in section.locator(".verdict").all_text_contents()]
        assert verdicts == [f"{claim['verdict'].replace('_', ' ')}. " for claim in figure["claims"]]
        plot, claim = (section.locator(part).first.bounding_box() for part in ("svg", ".claim"))
        assert plot["x"] + plot["width"] <= claim["x"]
    assert not re.search(r"\b(NaN|undefined|Infinity|inf)\b", page.inner_html("main"))
    assert_text_is_inside_its_plot(page)


def test_the_command_under_a_plot_makes_its_data_again(visit, tmp_path):
    names = random.Random(1).choices(range(2000), [1 / rank for rank in range(1, 2001)], k=3000)
    (tmp_path / TRACE).write_text("\n".join(["name", *map(str, names)]))
    flags = ["--quick", "--trace", TRACE, "--json", "--report", "page.html"]
    figure = json.loads(run(tmp_path, "reproduce", "coplacement", *flags))["figures"][1]
    page = visit(tmp_path / "page.html")
    assert page.locator("img").count() == 0

    run(tmp_path, "reproduce", "coplacement", "--save-scenarios", ".")
    command = shlex.split(page.locator("section").nth(1).locator("summary").text_content())
    runs = json.loads(run(tmp_path, *command[1:], "--json"))["runs"]
    plotted = next(series for series in figure["plots"][0]["series"] if series["name"] == "LCD")
    again = [one["mean_hops"] for one in runs if one["strategy"] == "lcd"]
    assert [point["y"] for point in plotted["points"]] == again
    assert [one["parameters"]["cache"] for one in runs if one["strategy"] == "lcd"] == [
        str(round(len(set(names)) * share)) for share in (0.0025, 0.015)
    ]
