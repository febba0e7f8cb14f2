"""Looks at the pages of `tierce report` in headless Chromium.

usage: report.py TIERCE [FOLDER]

It needs `chromium` on the PATH, and Playwright. With FOLDER, it leaves its pages and screenshots there.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

PROGRAMS = Path(__file__).resolve().parents[2] / "programs"
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
MARKUP = "</title></pre></text></svg><script>alert(1)</script><img src=x onerror=alert(1)><b id=planted>&lt;\"'"

# The least contrast between any text and what lies behind it, as WCAG defines that.
WORST_CONTRAST = """() => {
    const pixel = new OffscreenCanvas(1, 1).getContext('2d', {willReadFrequently: true});
    const light = colour => {
        pixel.fillStyle = colour;
        pixel.fillRect(0, 0, 1, 1);
        const [r, g, b] = [...pixel.getImageData(0, 0, 1, 1).data].map(part => part / 255)
            .map(part => part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4);
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    const behind = node => {
        if (node.matches('.block')) return getComputedStyle(node.querySelector('rect')).fill;
        const colour = getComputedStyle(node).backgroundColor;
        return colour == 'rgba(0, 0, 0, 0)' ? behind(node.parentElement) : colour;
    };
    const hasText = node => [...node.childNodes].some(child => child.nodeType == 3 && child.data.trim());
    return [...document.querySelectorAll('body :not(title)')].filter(hasText).map(node => {
        const [ink, paper] = [getComputedStyle(node)[node instanceof SVGElement ? 'fill' : 'color'], behind(node)].map(light);
        return [Math.max(ink / paper, paper / ink), node.outerHTML.slice(0, 200)];
    }).reduce((a, b) => a[0] < b[0] ? a : b);
}"""

# The text that sticks out of its block, and the blocks that overlap or leave their picture.
GRAPH_FAULTS = """() => [...document.querySelectorAll('.graph')].flatMap(graph => {
    const box = node => node.getBoundingClientRect();
    const within = (a, b) => a.left >= b.left - 1 && a.right <= b.right + 1 && a.top >= b.top - 1 && a.bottom <= b.bottom + 1;
    const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const blocks = [...graph.querySelectorAll('.block')].map(block => [block, box(block.querySelector('rect'))]);
    return blocks.filter(([block, own]) => !within(own, box(graph))
        || [...block.querySelectorAll('text')].some(text => !within(box(text), own))
        || blocks.some(([other, theirs]) => other != block && meet(own, theirs))).map(([block]) => block.textContent);
})"""


@dataclass
class Viewer:
    """Makes pages and opens them, and notes whatever a page does besides showing itself."""

    tierce: str
    folder: Path
    browser: Browser
    incidents: list[str] = field(default_factory=list)

    def source(self, name: str, text: str) -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def open(self, name: str, *words: object, status: int = 0) -> Page:
        path = self.folder / f"{name}.html"
        ran = subprocess.run([self.tierce, "report", "-o", str(path), *map(str, words)], capture_output=True, input=b"", check=False)
        assert ran.returncode == status, ran
        page = self.browser.new_page(viewport={"width": 1200, "height": 900}, offline=True)
        page.on("request", lambda request: self.incidents.extend({request.url.split("#")[0]} - {path.as_uri()}))
        page.on("console", lambda message: self.incidents.append(message.text))
        page.on("pageerror", lambda error: self.incidents.append(str(error)))
        page.goto(path.as_uri())
        lost = "[...document.querySelectorAll('a')].map(a => a.getAttribute('href')).filter(to => !document.querySelector(to))"
        assert page.evaluate(lost) == []
        assert page.locator("script, img, link, iframe, object").count() == 0
        return page

    def photograph(self, page: Page, name: str) -> None:
        page.screenshot(path=self.folder / f"{name}.png")


def unfold(page: Page) -> None:
    page.eval_on_selector_all("details", "all => all.forEach(one => one.open = true)")
    page.eval_on_selector_all(".zoom input", "all => all.forEach(one => one.checked = true)")


def background(page: Page) -> int:
    """Its red, from 0 to 255."""
    return int(page.evaluate("getComputedStyle(document.body).backgroundColor.match(/\\d+/)[0]"))


def every_part_is_legible_in_both_themes(viewer: Viewer) -> None:
    page = viewer.open("trees", "--bench", "--runs", 1, "--hot", 200, PROGRAMS / "kernels/binary_trees.tir", 600)
    for part in ["#timeline .chart", "#timeline .replacement", "#tiers .chart", ".source .h5", ".notes", ".graph", ".pass", ".machine"]:
        assert page.locator(f"{part}:visible").count() > 0, part
    assert page.locator("#timeline text", has_text="collections").count() > 0
    page.emulate_media(color_scheme="light")
    assert background(page) > 200
    viewer.photograph(page, "light")
    page.emulate_media(color_scheme="dark")
    assert background(page) < 50
    viewer.photograph(page, "dark")
    unfold(page)
    assert page.evaluate(GRAPH_FAULTS) == []
    for theme in ["light", "dark"]:
        page.check(f"#{theme}")
        contrast, text = page.evaluate(WORST_CONTRAST)
        assert contrast >= 4.5, (theme, contrast, text)
        paints = page.eval_on_selector_all(".chart rect:not(.tip)", "all => all.map(one => getComputedStyle(one).fill)")
        assert paints and not [paint for paint in paints if paint.startswith("rgb(0, 0, ")], "a stand-in colour is left"


def a_narrow_window_needs_no_sideways_scrolling(viewer: Viewer) -> None:
    page = viewer.open("narrow", "--bench", "--runs", 1, "--hot", 50, PROGRAMS / "queens.tir", 7)
    page.set_viewport_size({"width": 400, "height": 800})
    unfold(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 400
    viewer.photograph(page, "narrow")


def the_keyboard_reaches_everything(viewer: Viewer) -> None:
    page = viewer.open("keys", "--hot", 50, PROGRAMS / "collatz.tir", 300)
    page.emulate_media(color_scheme="light")

    def tab_to(selector: str) -> None:
        for _ in range(300):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
                return
        raise AssertionError(f"the keyboard does not reach {selector}")

    tab_to("#system")
    page.keyboard.press("ArrowLeft")
    assert background(page) < 50
    tab_to(".procedures a")
    page.keyboard.press("Enter")
    assert page.locator(".procedure:target").count() == 1
    tab_to(".pass > summary")
    assert page.locator(".pass .diff:visible").count() == 0
    page.keyboard.press("Enter")
    assert page.locator(".pass .diff:visible").count() == 1
    tab_to(".machine")
    closed = page.locator("details:not([open]) > summary:visible")
    while closed.count():
        tab_to("details:not([open]) > summary")
        page.keyboard.press("Space")
    assert page.locator("details:not([open])").count() == 0


def a_trap_leads_to_its_line(viewer: Viewer) -> None:
    text = "// far above\n" * 400 + "fn main() {\n    a = new(999);\n    for (i = 0; 1; i++)\n        a[i] = i;\n}\n"
    page = viewer.open("trap", "--hot", 10, viewer.source("trap.tir", text), status=1)
    assert "out of bounds" in page.inner_text("#failure")
    viewer.photograph(page, "trap")
    page.click("#failure a")
    assert page.inner_text(".row:target code").strip() == "a[i] = i;"
    assert "index 999" in page.inner_text(".row:target + .notes")
    assert page.locator(".machine").count() > 0


def markup_stays_text(viewer: Viewer) -> None:
    literal = json.dumps(MARKUP)
    line = f"fn main(word: [byte]) {{ for (i = 0; i < 9; i++) print({literal}); assert(0, {literal}); }} // {MARKUP}"
    page = viewer.open("markup", "--hot", 2, viewer.source("<b id=planted>.tir", line), MARKUP, status=1)
    assert page.text_content(".source .row:not(.head) code") == line
    assert page.text_content(".output") == f"{MARKUP}\n" * 9
    assert MARKUP in page.inner_text("#failure") and "<b id=planted>.tir" in page.title()
    assert page.locator("#planted").count() == 0

    call = {"op": "call", "funcs": [MARKUP]}
    functions = [{"name": "main", "instrs": [call] * 9}, {"name": MARKUP, "instrs": [{"op": "nop"}]}]
    page = viewer.open("names", "--hot", 2, viewer.source("names.json", json.dumps({"functions": functions})))
    assert MARKUP in page.locator("#timeline .lane title").all_text_contents()
    assert MARKUP in (page.text_content("#events") or "")
    assert page.locator("#planted").count() == 0


def a_thousand_procedures_make_a_small_page(viewer: Viewer) -> None:
    body = "(n) -> int {\n    s = 0;\n    for (i = 0; i < n; i++)\n        s += i * i ^ s;\n    return s;\n}\n"
    calls = "".join(f"    s += f{index}(40);\n" for index in range(1000))
    text = "".join(f"fn f{index}{body}" for index in range(1000)) + f"fn main() {{\n    s = 0;\n{calls}    print(s);\n}}\n"
    page = viewer.open("thousand", "--hot", 20, "--fn", "f777", viewer.source("thousand.tir", text))
    assert page.locator(".procedures td.name").count() == 1001
    assert page.locator(".procedure h3 code", has_text="f777").count() == 1
    # What a browser has to lay out decides how quick the page is.
    laid_out = page.evaluate("[...document.querySelectorAll('*')].filter(one => one.checkVisibility({contentVisibilityAuto: true})).length")
    assert laid_out < 10_000 and (viewer.folder / "thousand.html").stat().st_size < 4 << 20, laid_out
    viewer.photograph(page, "thousand")


CHECKS: list[Callable[[Viewer], None]] = [
    every_part_is_legible_in_both_themes,
    a_narrow_window_needs_no_sideways_scrolling,
    the_keyboard_reaches_everything,
    a_trap_leads_to_its_line,
    markup_stays_text,
    a_thousand_procedures_make_a_small_page,
]


def main() -> None:
    chromium = shutil.which("chromium")
    if len(sys.argv) not in (2, 3) or chromium is None:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(sys.argv[2] if len(sys.argv) == 3 else scratch).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        viewer = Viewer(sys.argv[1], folder, playwright.chromium.launch(executable_path=chromium, args=OFFLINE))
        for check in CHECKS:
            check(viewer)
            assert viewer.incidents == [], viewer.incidents
            print(f"ok {check.__name__}", flush=True)


if __name__ == "__main__":
    main()
