"""The table of marks, a page for each student, and a summary of the class.

All that comes from a notebook or a file's name passes through `_text`, `html.escape` or `as_text`.
"""

from __future__ import annotations

import csv
import html
import io
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import quote

import mistune

from afteach.course.files import file_name
from afteach.io.spreadsheet import as_text
from afteach.lecturer.marking.marker import OUTCOMES, Marked
from afteach.lecturer.marking.syllabus import Lesson

SUMMARY, STUDENTS, PROJECTS = NAMES = ("class.html", "students", "projects.csv")
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 62rem; margin: auto; padding: 1rem;
  overflow-wrap: break-word }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { border-bottom: 1px solid #DDD; padding: 0.3rem 0.7rem; text-align: left }
td { vertical-align: top; white-space: pre-wrap }
td.long { overflow-wrap: anywhere; min-width: 12rem }
code { background: #F2F4F6; padding: 0 0.2em } h2 { margin-top: 2.2rem } a { color: #0072B2 }
.prediction { border-left: 4px solid #0072B2; padding-left: 0.9rem; margin: 1.2rem 0 }
.prediction p { margin: 0.3rem 0 }
@media (max-width: 56rem) {  /* each row becomes a block of labelled lines */
  table, tbody, tr, td { display: block } tr:first-child, td:empty { display: none }
  tr { border-bottom: 1px solid #DDD; padding: 0.5rem 0 }
  td, td.long { border: 0; padding: 0; min-width: 0 } td:first-child { font-weight: 600 }
  td + td::before { content: attr(data-head) ": "; color: #555 }
}
"""
_LONG = 24  # characters; a longer entry may be broken anywhere, lest it widen its table
_markdown = mistune.create_markdown(escape=True)


class _Markdown(str):
    """Text of the lesson's, which is not shown letter for letter."""


def marks_table(marked: Mapping[str, Marked]) -> str:
    """marks.csv: a row for each notebook, and a column for each task."""
    tasks = [name for lesson in _by_lesson(marked) for name in lesson.tasks]
    columns = ["file", "lesson", "correct", "out of", *dict.fromkeys(tasks), "problem"]
    return _csv(columns, [{"file": name, **one.row()} for name, one in marked.items()])


def reports(marked: Mapping[str, Marked]) -> dict[str, str]:
    """The files of the feedback folder, by their path in it."""
    students: dict[str, dict[str, Marked]] = defaultdict(dict)
    for name, one in marked.items():
        students[one.student][name] = one
    files: dict[str, str] = {}
    links, taken = {}, Counter[str]()
    for student, works in students.items():
        stem = file_name(student)
        taken[stem.casefold()] += 1
        again = taken[stem.casefold()]
        links[student] = f"{STUDENTS}/{stem}{f' ({again})' * (again > 1)}.html"
        body = "".join(_work(name, one) for name, one in works.items())
        files[links[student]] = _page(f"Feedback: {student}", body)
    if projects := _projects(marked):
        files[PROJECTS] = _csv(list(projects[0]), projects)
    return files | {SUMMARY: _page("The class", _summary(marked, links))}


def _work(name: str, one: Marked) -> str:
    title = (
        one.lesson.title if one.lesson else "Not marked" if one.assigned is None else "Term project"
    )
    parts = [f"<h2>{_text(title)}</h2><p>File: {html.escape(name)}</p>"]
    parts += [f"<p>{_text(remark)}</p>" for remark in one.remarks]
    if one.lesson:
        row = one.row()
        parts.append(f"<p><b>Correct tasks: {row['correct']} of {row['out of']}.</b></p>")
        rows = [(task, *verdict) for task, verdict in one.verdicts.items()]
        parts.append(_table(["task", "outcome", "what the check says"], rows))
    if one.scores:
        methods = next(iter(one.scores.values()))
        errors = [(m, *(_rounded(each[m]) for each in one.scores.values())) for m in methods]
        parts.append("<p>RMS error in µV, beside that of other methods. Lower is better.</p>")
        parts.append(_table(["method", *one.scores], errors))
    elif one.assigned is not None and not one.remarks:
        parts.append("<p>It has not been scored. Ask your lecturer.</p>")
    if one.failures:
        parts.append("<h3>Lines that failed, and were passed over</h3>")
        parts.append(_table(["error", "message"], one.failures))
    if one.lesson and one.picks:
        parts.append("<h3>Your predictions, which are not marked</h3>")
        asked = one.lesson.predictions
        parts += [_prediction(asked[key], one.picks[key]) for key in asked if key in one.picks]
    return "".join(parts)


def _prediction(asked: Mapping[str, Any], pick: str) -> str:
    """The question, and each reason after the choice that it belongs to."""
    right = asked["right"]
    said = {"✗ You picked": pick, "✓ The answer is": right}
    parts = [str(_markdown(asked["question"]))]
    for words, choice in ({"✓ You picked": right} if pick == right else said).items():
        start = f"<p><b>{words}: {html.escape(choice.rstrip('.'))}.</b> "
        parts.append(start + str(_markdown(asked["choices"][choice])).removeprefix("<p>"))
    return f'<div class="prediction">{"".join(parts)}</div>'


def _summary(marked: Mapping[str, Marked], links: Mapping[str, str]) -> str:
    parts = []
    for lesson, copies in _by_lesson(marked).items():
        ranked = sorted(copies, key=lambda one: one.row()["correct"])
        works = list({one.student or id(one): one for one in ranked}.values())
        best = " Of a student's copies, the best counts here." * (len(works) < len(copies))
        parts.append(f"<h2>{_text(lesson.title)}</h2><p>Students: {len(works)}.{best}</p>")
        tasks = [_task_row(name, works) for name in lesson.tasks]
        tasks.sort(key=lambda row: (row[1], -row[2]))
        parts.append(_table(["task, hardest first", *OUTCOMES, "commonest message"], tasks))
        asked = [_prediction_row(name, lesson, works) for name in lesson.predictions]
        asked = sorted((row for row in asked if row[2]), key=lambda row: -row[1])
        heads = ["prediction, most missed first", "wrong", "picked", "commonest wrong pick"]
        parts.append(_table(heads, asked))
    projects = {name: one for name, one in marked.items() if one.scores}
    for patients, errors in next((one.scores for one in projects.values()), {}).items():
        rows = [
            (one.assigned, name, *map(_rounded, one.scores[patients].values()))
            for name, one in projects.items()
        ]
        parts.append(f"<h2>Term projects, {patients}: RMS error (µV)</h2>")
        parts.append(_table(["student", "file", *errors], rows))
    troubled = [(name, "; ".join(one.problems)) for name, one in marked.items() if one.problems]
    if troubled:
        parts.append("<h2>To look at yourself</h2>" + _table(["file", "problem"], troubled))
    items = (
        f'<li><a href="{quote(link)}">{html.escape(student)}</a></li>'
        for student, link in links.items()
    )
    return "".join(parts) + f"<h2>Each student's page</h2><ul>{''.join(items)}</ul>"


def _task_row(name: str, works: Sequence[Marked]) -> tuple[Any, ...]:
    verdicts = [one.verdicts[name] for one in works]
    counts = Counter(outcome for outcome, _ in verdicts)
    messages = (re.sub(r"^✗ \w+ \S+: ", "", said) for got, said in verdicts if got == "wrong")
    return name, *(counts[outcome] for outcome in OUTCOMES), _commonest(messages)


def _prediction_row(name: str, lesson: Lesson, works: Sequence[Marked]) -> tuple[Any, ...]:
    asked = lesson.predictions[name]
    picks = [one.picks[name] for one in works if name in one.picks]
    wrong = [pick for pick in picks if pick != asked["right"]]
    return _Markdown(asked["question"]), len(wrong), len(picks), _commonest(wrong)


def _projects(marked: Mapping[str, Marked]) -> list[dict[str, Any]]:
    return [
        {"file": name, "student": one.assigned}
        | {f"{p}: {m}": _rounded(e) for p, errors in one.scores.items() for m, e in errors.items()}
        for name, one in marked.items()
        if one.scores
    ]


def _by_lesson(marked: Mapping[str, Marked]) -> dict[Lesson, list[Marked]]:
    groups = defaultdict(list)
    for one in marked.values():
        if one.lesson:
            groups[one.lesson].append(one)
    return dict(sorted(groups.items(), key=lambda item: (item[0].stem, [*item[0].tasks])))


def _commonest(texts: Iterable[str]) -> str:
    return "".join(f"{count} × {text}" for text, count in Counter(texts).most_common(1))


def _rounded(error: float) -> float | str:
    return round(error, 1) if math.isfinite(error) else "failed"


def _text(value: object) -> str:
    """Escaped, with `code` set as such."""
    if isinstance(value, _Markdown):
        return re.sub(r"</?p>", "", str(_markdown(value))).strip()
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(str(value)))


def _table(heads: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    head = "".join(f"<th>{_text(name)}</th>" for name in heads)
    lines = ("".join(map(_cell, heads, row)) for row in rows)
    body = "".join(f"<tr>{line}</tr>\n" for line in lines)
    return f"<table><tr>{head}</tr>\n{body}</table>" if rows else ""


def _cell(head: str, value: object) -> str:
    kind = ' class="long"' * (len(str(value)) > _LONG)
    return f'<td data-head="{html.escape(head)}"{kind}>{_text(value)}</td>'


def _page(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style></head>\n"
        f"<body><h1>{html.escape(title)}</h1>{body}</body></html>\n"
    )


def _csv(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    table = io.StringIO()
    writer = csv.DictWriter(table, columns)
    writer.writerow({column: as_text(column) for column in columns})
    writer.writerows({key: as_text(value) for key, value in row.items()} for row in rows)
    return "\ufeff" + table.getvalue()  # the mark tells Excel the encoding
