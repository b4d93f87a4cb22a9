"""The page of a plan."""

import json
import os
import subprocess

import pytest
from pages import MARKUP, SCRIPT, assert_laid_out, assert_names_stay_text, write_tree


@pytest.fixture
def draw(visit, tmp_path):
    def run(*arguments):
        command = [os.environ["CAIRN"], "plan", *arguments, "--json", "--report", "plan.html"]
        printed = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True).stdout
        return visit(tmp_path / "plan.html"), json.loads(printed)

    return run


@pytest.fixture
def on_tree(draw, tmp_path):
    def run(planner, nodes=13):
        write_tree(tmp_path / "net.txt", nodes)
        workload = ["--topology", "net.txt", "--objects", "4", "--requests", "40", "--cache", "1"]
        return draw(planner, *workload, "--origin", MARKUP)

    return run


def arrows(page):
    """Each arrow's sender and receiver, once it is seen to point from the one to the other."""
    found = page.evaluate("""() => {
        const centre = (name) => {
            const tips = [...document.querySelectorAll('#map :is(circle, rect) > title')];
            const tip = tips.find((tip) => `${tip.textContent}: `.startsWith(`${name}: `));
            const { x, y, width, height } = tip.parentNode.getBBox();
            return [x + width / 2, y + height / 2];
        };
        return [...document.querySelectorAll('#map polygon:has(title)')].map((arrow) => {
            const ends = arrow.textContent.split(': ')[0].split(' → ');
            const [[x1, y1], [x2, y2]] = ends.map(centre);
            const { a, b } = arrow.transform.baseVal.consolidate().matrix;
            return [ends, (a * (x2 - x1) + b * (y2 - y1)) / Math.hypot(x2 - x1, y2 - y1)];
        });
    }""")
    assert all(cosine > 0.99 for _, cosine in found)
    return {tuple(ends) for ends, _ in found}


def nodes_that(page, verb):
    tips = page.locator("#map :is(circle, rect) > title").all_text_contents()
    return {tip.split(": ")[0] for tip in tips if verb in tip.partition(": ")[2]}


def assert_no_figure_is_broken(page):
    assert not any(word in page.inner_html("main") for word in ("NaN", "undefined", "Infinity"))


@pytest.mark.parametrize("nodes", [4, 87])
@pytest.mark.parametrize("planner", ["nccm", "proactive", "replicas"])
def test_the_network_is_drawn_and_names_stay_text(on_tree, planner, nodes):
    page, _ = on_tree(planner, nodes)
    assert nodes > 50 or MARKUP in page.locator("#map text").all_text_contents()
    assert_names_stay_text(page)
    assert_laid_out(page, nodes)
    assert_no_figure_is_broken(page)


@pytest.mark.parametrize(
    ("planner", "fields"),
    [
        ("nccm", {"contents": []}),
        ("nccm", {"contents": [{"name": SCRIPT, "chunks": 1, "servers": ["__proto__"]}]}),
        ("proactive", {"slots": 1, "contents": [{"name": SCRIPT}], "requests": []}),
        ("replicas", {"store_cost": 0}),
    ],
)
def test_a_plan_with_nothing_to_do_has_a_page(draw, tmp_path, planner, fields):
    instance = {"about": MARKUP, "nodes": [{"name": "__proto__"}], "links": [], **fields}
    (tmp_path / "instance.json").write_text(json.dumps(instance))
    page, _ = draw(planner, "instance.json")
    assert page.text_content("#about") == MARKUP and page.locator("b, img").count() == 0
    assert_no_figure_is_broken(page)


def test_nccm_shows_each_contents_holders_and_loads(on_tree):
    page, plan = on_tree("nccm")
    assert plan["placement"] and plan["loads"]
    for name in (content["name"] for content in plan["instance"]["contents"]):
        page.get_by_role("combobox").select_option(label=f"{name} (1 chunk)")
        loads = [load for load in plan["loads"] if load["content"] == name]
        assert arrows(page) == {(load["from"], load["to"]) for load in loads}
        holders = {placed["node"] for placed in plan["placement"] if placed["content"] == name}
        assert nodes_that(page, "holds 1") == holders


def test_proactive_shows_each_slots_stores_and_transfers(on_tree):
    page, plan = on_tree("proactive")
    assert plan["stored"] and plan["transfers"]
    for slot in range(1, plan["instance"]["slots"] + 1):
        page.get_by_role("combobox").first.select_option(label=str(slot))
        transfers = [transfer for transfer in plan["transfers"] if transfer["slot"] == slot]
        assert arrows(page) == {(transfer["from"], transfer["to"]) for transfer in transfers}
        holders = {stored["node"] for stored in plan["stored"] if slot in stored["slots"]}
        assert nodes_that(page, "stores") == holders


def test_replicas_shows_the_clusters_and_the_curve(on_tree):
    page, plan = on_tree("replicas")
    assert nodes_that(page, "head of") == set(plan["clusters"])
    for head, members in plan["clusters"].items():
        assert nodes_that(page, f"served by {head},") == set(members) - {head}
    tips = page.locator("#curves title").all_text_contents()
    costs = [float(tip.split()[1]) for tip in tips if tip.startswith("total")]
    assert costs == pytest.approx([row["cost"] for row in plan["curve"]], abs=1e-3)
