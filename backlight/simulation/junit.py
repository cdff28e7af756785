"""A verdict as JUnit XML, which the test view of every CI service reads."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent


def write_junit(path: Path, document: Mapping[str, Any]) -> None:
    """A suite for the run, or for each point of a sweep. It has a case for each limit."""
    name = f"simulated {document['board']}, {document['scenario'] or 'no scenario'}"
    root = Element("testsuites")
    for point in document.get("sweep", [document]):
        settings = (f"{key}={value}" for key, value in point.get("settings", {}).items())
        _add_suite(root, _printable(", ".join([name, *settings])), point)
    indent(root)
    ElementTree(root).write(path, "utf-8", xml_declaration=True)


def _add_suite(root: Element, name: str, run: Mapping[str, Any]) -> None:
    cases = [("completed", not run["problem"], run["problem"] or "The run was completed.")]
    cases += [(check["key"], check["passed"], check["text"]) for check in run["limits"]]
    failures = sum(not passed for _, passed, _ in cases)
    suite = SubElement(
        root, "testsuite", name=name, tests=str(len(cases)), failures=str(failures), errors="0"
    )
    for key, passed, text in cases:
        case, text = SubElement(suite, "testcase", classname=name, name=key), _printable(text)
        if passed:
            SubElement(case, "system-out").text = text
        else:
            SubElement(case, "failure", message=text).text = text
    if run.get("stderr"):
        SubElement(suite, "system-err").text = "\n".join(map(stamped, run["stderr"]))


def stamped(line: Mapping[str, Any]) -> str:
    """A line of a firmware's standard error, with its simulated time."""
    return f"[{line['at_s']:9.3f} s] {line['text']}"


def _printable(text: str) -> str:
    """XML has no way to write a control character."""
    return "".join(each if each.isprintable() else " " for each in text)
