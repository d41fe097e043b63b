"""Events and bad spans."""

import pandas as pd
import pytest

from tests.dataset.builders import EVENTS, assert_as_clean, build, replace_in, said, write_table

MARKS = [(2.0, 1.5, "BAD_x"), (5.0, 0.0, "boundary"), (6.0, 1.0, "badge")]
SPANS = [(2.0, 3.5), (5.0, 5.0)]


def add_rows(built, rows, column="trial_type"):
    added = pd.DataFrame(rows, columns=["onset", "duration", column])
    write_table(built.file("events.tsv"), pd.concat([built.table("events.tsv"), added]))


@pytest.mark.parametrize("header_only", [True, False])
def test_no_events(either, header_only):
    either.file("events.tsv").unlink()
    if header_only:
        either.file("events.tsv").write_text("onset\tduration\n")
    opened = either.open()
    assert list(opened.events) == ["onset", "duration", "trial_type"]
    assert (len(opened.events), opened.events["onset"].dtype, opened.warnings) == (0, float, ())


@pytest.mark.parametrize("duration", [None, "n/a"])
def test_no_durations(either, duration):
    either.change_table("events.tsv", duration=duration)
    assert_as_clean(either)


@pytest.mark.parametrize("trial_type", [None, "n/a"])
def test_codes_only_in_value(either, trial_type):
    either.change_table("events.tsv", value=EVENTS["trial_type"], trial_type=trial_type)
    assert said(assert_as_clean(either).repairs, "'value' was used")


def test_one_trial_type_with_several_values(either):
    either.change_table("events.tsv", value=["01", "2", "3.0"])
    assert assert_as_clean(either).events["value"].tolist() == ["01", "2", "3.0"]


@pytest.mark.parametrize("column", ["trial_type", "value"])
@pytest.mark.parametrize("label", ["boundary", "BAD boundary", "New Segment/"])
def test_boundary_rows_are_no_events_and_have_no_length(either, column, label):
    add_rows(either, [(0, 0, label), (4.9975, 30, label), (2, 1.5, "BAD_x")], column)
    assert_as_clean(either, SPANS)


def test_signal_files_own_marks_count_beside_events(any_format):
    any_format.rewrite_signal(marks=MARKS)
    assert_as_clean(any_format, SPANS)
    add_rows(any_format, MARKS[:2])
    assert_as_clean(any_format, SPANS)


def test_spans_are_merged_and_kept_inside_the_recording(eeg):
    spans = [(-1, 1.5), (2, 1), (2.5, 1), (7, 5), (20, 1)]
    add_rows(eeg, [*((*span, "bad") for span in spans), (3, 0, "boundary"), (8, 0, "boundary")])
    assert_as_clean(eeg, [(0, 0.5), (2, 3.5), (7, 8)])


def test_bad_as_a_label_without_length_or_as_a_value_is_an_event(eeg):
    columns = {"onset": [1, 2], "duration": [0, 1], "trial_type": ["bad", "word"], "value": "bad"}
    write_table(eeg.file("events.tsv"), columns)
    opened = eeg.open()
    assert (opened.events["trial_type"].tolist(), opened.bad_spans) == (["bad", "word"], ())


def test_onsets_in_milliseconds_or_missing_are_warned_of(eeg):
    eeg.change_table("events.tsv", onset=[1000, "n/a", 6250])
    warnings = eeg.open().warnings
    assert said(warnings, "2 of the 2 events", "in seconds")
    assert said(warnings, "1 row ", "no onset")


def test_pause_in_a_discontinuous_edf(tmp_path):
    built = build(tmp_path, "edf")
    built.rewrite_signal(marks=[(7.25, 0.5, "BAD_x")])
    replace_in(built.recording.path, "EDF+C", "EDF+D")
    for old, new in [("+7\x14", "+9\x14"), ("+6\x14", "+8\x14"), ("+7.25\x15", "+9.25\x15")]:
        replace_in(built.recording.path, old, new)
    assert_as_clean(built, [(6, 6), (7.25, 7.75)], warned=True)


def test_trial_types_that_look_alike_are_warned_of(eeg):
    eeg.change_table("events.tsv", trial_type=["left", "right", "Left"])
    assert said(eeg.open().warnings, "'left' and 'Left'")
