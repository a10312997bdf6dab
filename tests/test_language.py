"""Every message has its Japanese, and programs read the same in any language."""

import os
import pickle
import re
from string import Formatter

import pytest

from jmarain_cli.commands import COMMANDS
from jmarain_core.errors import UsageError, describe_error
from jmarain_core.language import joined, message_of, recalled, say, say_count, translate
from jmarain_core.text import display_width
from tests.support.bare_strings import bare_calls, bare_strings
from tools import messages

JAPANESE = re.compile("[ぁ-ヿ一-龠]")


def texts(value):
    return [value] if isinstance(value, str) else list(value)


def fields(template):
    return {tuple(field) for _, *field in Formatter().parse(template) if field[0]}


def flags(text):
    return set(re.findall(r"(?<![A-Za-z0-9}-])--?[a-z][a-z-]*[a-z]", text))


@pytest.fixture(scope="module")
def catalogue():
    return messages.read_catalogue()


def test_the_catalogue_holds_just_the_messages_of_the_code(catalogue):
    held, wanted = (
        {(entry.context, *texts(entry.id)) for entry in each if entry.id}
        for each in (catalogue, messages.refreshed(catalogue))
    )
    assert held == wanted, "Run `python tools/messages.py`."
    assert len(held) > 650
    assert not catalogue.obsolete


def test_every_message_has_japanese_with_its_fields_and_flags(catalogue):
    for entry in filter(lambda entry: entry.id, catalogue):
        english, (japanese,) = texts(entry.id)[-1], texts(entry.string)
        assert japanese, english
        assert not entry.fuzzy, english
        assert flags(japanese) == flags(english), english
        if ("click", None) in entry.locations:  # whose plurals do not share their fields
            assert fields(japanese) <= fields(english), english
        else:
            assert fields(japanese) == fields(english) == fields(texts(entry.id)[0]), english
        if len(re.findall(r"(?<![{\w])[a-z]+ ", english)) > 3:
            assert JAPANESE.search(japanese), english


def test_the_japanese_keeps_to_the_glossary(catalogue):
    shunned = re.findall(r"never ([^\s,)]+)", catalogue.header_comment)
    shunned.remove("格子")  # which is right for the whole grid
    assert "再現期間" in shunned
    japanese = [text for entry in catalogue for text in texts(entry.string)]
    assert [text for text in japanese if any(term in text for term in shunned)] == []


def test_the_compiled_catalogue_is_fresh(catalogue):
    assert messages.MO.read_bytes() == messages.compiled(messages.refreshed(catalogue))


def test_no_error_or_note_is_a_bare_string():
    assert bare_strings() == []
    bad = ['UsageError("No.")', 'note(f"{a}")', "StoreError(a + b)", 'say(f"{a}")', "say(a)"]
    assert [line for line, _ in bare_calls("\n".join([*bad, 'note(say("Yes."))']))] == [
        1,
        2,
        3,
        4,
        5,
    ]


def test_a_message_is_its_english_and_keeps_its_japanese_through_a_pickle():
    class Unpicklable:
        def __str__(self):
            return "{雨}.csv"

    cause = OSError(28, "No space left on device")
    cut = say("the file is empty. {remedy}", remedy=say("Copy it from the disc again."))
    error = UsageError(
        joined([say("Note: {message}", message=UsageError(cut)), describe_error(cause)], "\n")
    )
    error = pickle.loads(pickle.dumps(error))
    assert str(error) == f"Note: the file is empty. Copy it from the disc again.\n{cause}"
    assert type(str(error)) is str
    assert translate(message_of(error), "ja") == (
        "注意: ファイルが空です。ディスクからコピーし直してください。\n"
        "[Errno 28] ディスクの空き容量が足りません"
    )
    named = pickle.loads(pickle.dumps(say("Note: {message}", message=Unpicklable())))
    assert translate(named, "ja") == "注意: {雨}.csv"


def test_plurals_and_text_that_is_not_ours():
    assert [say_count("{count} file", "{count} files", n) for n in (1, 2)] == ["1 file", "2 files"]
    assert translate("Permission denied", "ja") == "Permission denied"  # it could be a basin's name


def test_english_that_was_stored_is_recalled():
    stored = "the file ends after 1,072 of 284,551 bytes. Copy it from the disc again."
    assert recalled(stored) == stored
    assert translate(recalled(stored), "ja") == (
        "ファイルが 284,551 バイトのうち 1,072 バイトで途切れています。"
        "ディスクからコピーし直してください。"
    )


@pytest.mark.parametrize(
    ("variables", "words", "is_japanese"),
    [
        ({}, "status nothing", False),
        ({"LANG": "ja_JP.UTF-8"}, "status nothing", True),
        ({"LANG": "ja_JP.UTF-8", "LC_MESSAGES": "C"}, "status nothing", False),
        ({"LC_ALL": "ja_JP.eucJP", "LC_MESSAGES": "C"}, "status nothing", True),
        ({"LANG": "jam_JM"}, "status nothing", False),
        ({"LC_ALL": "ja_JP", "JMARAIN_LANGUAGE": "en"}, "status nothing", False),
        ({"JMARAIN_LANGUAGE": "ja"}, "status", True),
        ({"JMARAIN_LANGUAGE": "ja"}, "status --language en", False),
        ({}, "--language ja status", True),
        ({}, "--language en status nothing --language=ja", True),
    ],
)
def test_who_chooses_the_language(run, monkeypatch, variables, words, is_japanese):
    for name in ("LC_MESSAGES", "LANG", "LANGUAGE"):
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    result = run(*words.split())
    assert result.exit_code == (1 if "nothing" in words else 2)
    assert ("エラー: " if is_japanese else "Error: ") in result.stderr
    assert "LANGUAGE" not in os.environ


def test_an_unknown_language_is_refused(run, monkeypatch):
    assert run("status", "x", "--language", "fr").exit_code == 2
    monkeypatch.setenv("JMARAIN_LANGUAGE", "jp")
    assert "Set it to en or ja" in run("status", "x").stderr


def test_the_system_language_changes_nothing_that_is_piped_or_saved(
    run, storm_store, tmp_path, monkeypatch
):
    def outputs(*flag):
        run(
            "plot",
            storm_store,
            "--end",
            "2030-01-01",
            "--bbox",
            "132,34,133,35",
            "--dpi",
            50,
            "-o",
            tmp_path / "a.png",
            *flag,
        )
        return (
            run("status", storm_store, "--json", *flag).stdout,
            run("point", storm_store, "--lat", 34.5, "--lon", 132.5, *flag).stdout,
            run("status", storm_store, *flag).stdout,
            (tmp_path / "a.png").read_bytes(),
        )

    english = outputs()
    assert all(english)
    monkeypatch.setenv("LC_ALL", "ja_JP.UTF-8")
    assert outputs() == english
    same = [a == b for a, b in zip(outputs("--language", "ja"), english, strict=True)]
    assert same == [True, True, False, False]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_is_japanese_and_fits_the_screen(run, command):
    english, japanese = (
        run(*command.split(), "-h", "--language", code).stdout for code in ("en", "ja")
    )
    assert "Show this message and exit." in english
    assert max(map(display_width, japanese.splitlines())) <= 80
    assert flags(japanese) >= set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", english, re.MULTILINE))
    prose = re.sub(r"`.*?`|^使い方.*", "", japanese)
    assert not re.findall(
        r"\b(?:the|of|and|or|is|required)\b(?![-_])", re.sub(r"--[a-z-]+", "", prose)
    )
