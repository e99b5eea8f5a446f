"""Several files as one timeline.

Files that follow each other in time are a ring: their links run on from file to file. Two files that
overlap, each with one side of one serial line, are the halves of a tap. Other files keep their own links.
"""

import heapq
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from captures.model import DAY, CaptureError, Chunk, Direction, Link, Medium
from captures.recording import Recording, Source, name_of

_EARLIEST_DATE_NS = 365 * DAY


@dataclass
class Survey:
    source: Source
    first_ns: int | None = None
    last_ns: int = 0
    side: Direction | None = None
    """The direction of all its bytes, if they are one side of one serial line."""


def merge(recording: Recording) -> Iterator[Chunk]:
    if not all(isinstance(source, str | os.PathLike) and source != "-" for source in recording.sources):
        raise CaptureError("only files can be merged into one timeline, not standard input or packets")
    surveys = [_survey(source, recording) for source in recording.sources]
    if any(survey.first_ns is None for survey in surveys) or _pass_midnight(surveys):
        return recording.read_in_turn(recording.sources)
    runs = _runs(surveys)
    if len(runs) == 1:
        return recording.read_in_turn(survey.source for survey in runs[0])
    if len(surveys) == 2 and _are_halves(*surveys):
        return _join_halves(recording, runs[0][0], runs[1][0])
    return heapq.merge(*(_apart(recording, run) for run in runs), key=_time)


def _time(chunk: Chunk) -> int:
    return chunk.time_ns or 0


def _survey(source: Source, recording: Recording) -> Survey:
    survey = Survey(source)
    sides: set[tuple[Link, Direction]] = set()
    for chunk in Recording([source], recording.options):
        if chunk.data and len(sides) < 2:
            sides.add((chunk.link, chunk.direction))
        if chunk.time_ns is not None:
            survey.last_ns = chunk.time_ns
            if survey.first_ns is None:
                survey.first_ns = chunk.time_ns
    if len(sides) == 1:
        link, direction = sides.pop()
        survey.side = direction if link.medium is Medium.SERIAL else None
    return survey


def _pass_midnight(surveys: list[Survey]) -> bool:
    """Whether these are logs without dates that, in the order given, follow each other through a midnight."""
    steps = [(late.first_ns or 0) - early.last_ns % DAY for early, late in pairwise(surveys)]
    is_undated = all(survey.last_ns < _EARLIEST_DATE_NS for survey in surveys)
    return is_undated and min(steps) < 0 and all(step % DAY < DAY // 4 for step in steps)


def _runs(surveys: list[Survey]) -> list[list[Survey]]:
    """The files in as few sequences as keep each free of overlap."""
    runs: list[list[Survey]] = []
    for survey in sorted(surveys, key=lambda survey: survey.first_ns or 0):
        run = next((run for run in runs if run[-1].last_ns <= (survey.first_ns or 0)), None)
        if run is None:
            runs.append(run := [])
        run.append(survey)
    return runs


def _are_halves(one: Survey, other: Survey) -> bool:
    return one.side is not None and other.side is not None


def _join_halves(recording: Recording, early: Survey, late: Survey) -> Iterator[Chunk]:
    recording.on_warning(
        f"{name_of(early.source)} and {name_of(late.source)} are read as the halves of a tap"
    )
    first = early.side if early.side and early.side != late.side else Direction.TX
    shared: list[Link] = []

    def half(survey: Survey, direction: Direction) -> Iterator[Chunk]:
        for chunk in recording.read_in_turn([survey.source]):
            if not shared:
                shared.append(chunk.link)
            yield replace(chunk, link=shared[0], direction=direction)

    return heapq.merge(half(early, first), half(late, first.opposite), key=_time)


def _apart(recording: Recording, run: list[Survey]) -> Iterator[Chunk]:
    stem = Path(name_of(run[0].source)).stem
    renamed: dict[Link, Link] = {}
    for chunk in recording.read_in_turn(survey.source for survey in run):
        if chunk.link not in renamed:
            renamed[chunk.link] = replace(chunk.link, name=f"{stem}: {chunk.link.name}")
        yield replace(chunk, link=renamed[chunk.link])
