"""Markdown as HTML. Equations become MathML, which browsers draw by themselves."""

from __future__ import annotations

import html
import re
from collections.abc import Callable
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup
from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

Place = Callable[[str], str | None]  # from a relative link to its address; None if it has none
_FUNCTION = r"\\(?:tanh|exp|log|sin|cos)\b"


class _Renderer(IPythonRenderer):
    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def block_math(self, body: str) -> str:
        tag = re.search(r"\\tag\{(.*?)\}", body)
        number = f"<span>({html.escape(tag[1])})</span>" if tag else ""
        body = body.replace(tag[0], "") if tag else body
        parts = body.split(r"\qquad")  # a narrow screen puts them one under another
        if not all(map(_is_whole, parts)):
            parts = [body]
        equation = "".join(_mathml(part, "block") for part in parts if part.strip())
        return f'<span class="equation">{equation}{number}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")


def prose(markdown: str, place: Place, attachments: dict[str, dict] | None = None) -> str:
    """The HTML of a cell or a page. Of a link that `place` cannot lead, only the words stay."""
    renderer = _Renderer(escape=False, exclude_anchor_links=True, attachments=attachments)
    soup = parsed(MarkdownWithMath(renderer=renderer).render(markdown))
    for element, key in [(e, "href") for e in soup("a", href=True)] + [
        (e, "src") for e in soup("img", src=True)
    ]:
        link = urlsplit(str(element[key]))
        if link.scheme or link.netloc:
            continue
        address = place(unquote(link.path)) if link.path else ""
        if address is None:
            element.replace_with(element.get_text() or str(element.get("alt", "")))
        else:
            element[key] = address + (f"#{slug(unquote(link.fragment))}" if link.fragment else "")
    for table in soup("table"):
        table.wrap(soup.new_tag("div", attrs={"class": "scrolls", "tabindex": "0"}))
    unbroken = r'<span style="white-space: nowrap">\g<0></span>'  # no line starts with a comma
    return re.sub(r"(?s)<math\b(?:(?!</math>).)*</math>[,.;:)]", unbroken, str(soup))


def parsed(text: str) -> BeautifulSoup:
    """HTML as a tree, with every element closed."""
    return BeautifulSoup(text, "html.parser")


def slug(heading: str) -> str:
    """A heading's anchor, as GitHub makes it. Jupyter's anchor for it gives the same."""
    return re.sub(r"[^\w-]", "", heading.strip().lower().replace(" ", "-"))


def _is_whole(tex: str) -> bool:
    pairs = ("{", "}"), (r"\begin", r"\end"), (r"\left", r"\right")
    return all(tex.count(opening) == tex.count(closing) for opening, closing in pairs)


def _mathml(tex: str, display: str) -> str:
    """The converter needs braces where TeX does not, and knows `aligned` by another name."""
    ready = re.sub(r"(\\math[a-z]+) +(\w)", r"\1{\2}", tex).replace("{aligned}", "{align*}")
    ready = re.sub(r"\\begin\{([pb]matrix)\}.*?\\end\{\1\}", r"{\g<0>}", ready, flags=re.DOTALL)
    ready = re.sub(r"\\mathrm\{([A-Za-z]+)\}", r"\\text{\1}", ready)  # or browsers slant it
    ready = re.sub(rf"(?<=[\w}})]) ?({_FUNCTION})", r"\\,\1", ready)  # TeX's thin spaces
    ready = re.sub(rf"({_FUNCTION}) (?=\w)", r"\1\\,", ready)
    try:
        return convert(ready, display=display)
    except Exception:  # its errors share no class
        return f"<code>{html.escape(tex)}</code>"
