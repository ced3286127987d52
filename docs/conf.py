"""The manual as a site, for `make docs`.

Sphinx reads the whole repository, so that the pages' links work as they do in plain Markdown.
"""

import inspect
import json
import re
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

from twotier.agents import registry
from twotier.channels.core.strategy import option_table
from twotier.channels.core.validation import allowed
from twotier.des import Drop as Drop  # It loads every built-in strategy.

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *(ROOT / "docs").glob("*.md")]
LINKED_CODE = {
    (page.parent / target).resolve()
    for page in PAGES
    for target in re.findall(r"\]\(([\w./-]+\.(?:py|ipynb))\)", page.read_text(encoding="utf-8"))
}
"""Each of these becomes a page too."""

project, release = "twotier", metadata.version("twotier")
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "docs/index"
source_suffix = dict.fromkeys([".md", ".py", ".ipynb"], "markdown")
include_patterns = [path.relative_to(ROOT).as_posix() for path in (*PAGES, *LINKED_CODE)]
exclude_patterns = [".*", "build", "results"]

myst_heading_anchors = 4
myst_fence_as_directive = ["math"]
smartquotes = False
default_role = "code"
highlight_language = "text"

add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["site.css"], ["site.css"]
html_copy_source = html_show_copyright = False


def navigation(index: str) -> str:
    """The side bar: the first link of each row, under each heading of the index."""
    trees = []
    for section in index.split("\n## ")[1:]:
        links = re.findall(r"^\| \[(.+?)\]\((.+?)\.\w+\)", section, re.MULTILINE)
        entries = "\n".join(f"{title} <{target}>" for title, target in links)
        caption = section.partition("\n")[0]
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```")
    return "\n\n".join(trees)


def strategy_options(page: str) -> str:
    """Every strategy, with its kinds in the order of the page's table."""
    lines, kinds = [], registry.registered()
    for kind in sorted(filter(kinds.get, kinds), key=lambda kind: page.index(f"`{kind}`")):
        lines += [f"## {kind}", ""]
        for name, strategy in kinds[kind].items():
            lines += [f"### `{name}`", "", inspect.cleandoc(strategy.__doc__ or ""), ""]
            if options := option_table(strategy).model_fields:
                lines += ["| Option | Default | Allowed |", "|---|---|---|"]
            for key, field in options.items():
                default = "required" if field.is_required() else as_toml(field.default)
                lines.append(f"| `{key}` | {default} | {allowed(field) or 'see above'} |")
            lines.append("")
    return "\n".join(lines)


def as_toml(value: Any) -> str:
    return "unset" if value is None else f"`{json.dumps(value)}`"


def api_reference(page: str) -> str:
    """The public names of each package in the page's table. One that several have comes once."""
    lines, seen = [], set()
    for package in re.findall(r"^\| `(twotier[\w.]+)`", page, re.MULTILINE):
        module = import_module(package)
        lines += [f"## {package}", "", "```{eval-rst}", f".. py:module:: {package}", ""]
        for name in module.__all__:
            if (thing := getattr(module, name)) not in seen:
                seen.add(thing)
                lines += [*directive(name, thing), ""]
        lines += ["```", ""]
    return "\n".join(lines)


def directive(name: str, thing: Any) -> list[str]:
    if not isinstance(thing, type):
        return [f".. autofunction:: {name}"]
    if built_in_name(thing) or issubclass(thing, Exception):
        return [f".. autoclass:: {name}"]
    foreign = {base.__name__ for base in thing.__mro__ if not base.__module__.startswith("twotier")}
    inherited = f":inherited-members: {', '.join(sorted(foreign))}"
    options = [":members:", ":undoc-members:", inherited, ":exclude-members: model_config"]
    return [f".. autoclass:: {name}", *(f"   {option}" for option in options)]


def code_page(path: Path, text: str) -> str:
    """A script as a listing, or a notebook as its cells. The file can be downloaded from it."""
    if path.suffix == ".py":
        body = f"# {path.relative_to(ROOT).as_posix()}\n\n````python\n{text}````"
    else:
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
        body = "\n\n".join(f"```python\n{s}\n```" if kind == "code" else s for kind, s in cells)
    return f"---\norphan: true\n---\n\n{body}\n\nDownload {{download}}`{path.name}`.\n"


GENERATED = {
    "docs/index": navigation,
    "docs/strategies": strategy_options,
    "docs/api": api_reference,
}


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    if (path := Path(app.env.doc2path(name))).suffix != ".md":
        source[0] = code_page(path, source[0])
    elif name in GENERATED:
        source[0] += "\n" + GENERATED[name](source[0])


def adapt_docstring(
    app: Sphinx, what: str, path: str, thing: Any, _: Any, lines: list[str]
) -> None:
    """Docstrings are plain text: a bar is a bar, and lines of "keyword: meaning" are a list."""
    text = re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", "\n".join(lines))
    text = re.sub(r"(?<=\S)\n {4}(?=\S)", " ", text)
    paragraphs = [as_list(paragraph) for paragraph in text.split("\n\n")]
    if name := built_in_name(thing):
        paragraphs.append(f'In a scenario it is `"{name}"`: see :doc:`strategies`.\n')
    lines[:] = "\n\n".join(paragraphs).split("\n")


def as_list(paragraph: str) -> str:
    items, count = re.subn(r"^([a-z_]+): ", r"- `\1`: ", paragraph, flags=re.MULTILINE)
    return items if count > 1 else paragraph


def built_in_name(thing: Any) -> str | None:
    """The name by which a scenario chooses it, if it is a registered strategy."""
    named = (pair for kind in registry.registered().values() for pair in kind.items())
    return next((name for name, strategy in named if strategy is thing), None)


def write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site needs no script from the internet."""
    is_block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if is_block else "inline")
    mathml = re.sub(r"<mi>(ln|sin|exp)</mi>", r'<mo lspace=".17em" rspace=".17em">\1</mo>', mathml)
    writer.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def write_front_page(app: Sphinx, error: Exception | None) -> None:
    redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">'
    if not error:
        (app.outdir / "index.html").write_text(redirect, encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", adapt_docstring)
    app.connect("build-finished", write_front_page)
