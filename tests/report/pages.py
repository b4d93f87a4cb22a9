"""What the tests of both kinds of page share."""

MARKUP = '<b>"x"</b>'
SCRIPT = "</script><img/src=x/onerror=alert(1)>"


def write_tree(path, nodes):
    """A topology whose first two nodes have markup for names."""
    names = [MARKUP, SCRIPT, *(f"r{node}" for node in range(2, nodes))]
    links = (f"{names[(node - 1) // 3]} {names[node]} 2" for node in range(1, nodes))
    path.write_text("\n".join(links))


def assert_names_stay_text(page):
    tips = page.locator("#map title").all_text_contents()
    assert all(any(tip.startswith(name) for tip in tips) for name in (MARKUP, SCRIPT))
    assert page.locator("b, img").count() == 0


def assert_laid_out(page, nodes):
    """The nodes lie apart, and all text is inside its plot."""
    centres = page.evaluate("""() => [...document.querySelectorAll('#map :is(circle, rect):has(title)')]
        .map((shape) => shape.getBoundingClientRect())
        .map((box) => [Math.round(box.x + box.width / 2), Math.round(box.y + box.height / 2)])""")
    assert len({tuple(centre) for centre in centres}) == nodes
    assert_text_is_inside_its_plot(page)


def assert_text_is_inside_its_plot(page):
    outside = page.evaluate("""() => [...document.querySelectorAll('svg text')].filter((text) => {
        const [own, plot] = [text, text.closest('svg')].map((part) => part.getBoundingClientRect());
        return own.left < plot.left || own.right > plot.right || own.bottom > plot.bottom;
    }).map((text) => text.textContent)""")
    assert outside == []
