import pickle

from jmarain_core.errors import GribError
from jmarain_core.language import joined, message_of, say, translate
from jmarain_core.sources.limits import too_large
from jmarain_core.sources.screening import screen
from jmarain_core.store.wording import aligned, kept_cause
from tests.support.stores import T0, message


def test_titles_are_aligned_in_each_language_also_after_a_journey():
    rows = (say("Store"), ["a"]), (say("Size"), []), (say("Radars down"), ["b", "c"])
    text = pickle.loads(pickle.dumps(joined(aligned(*rows), "\n")))
    assert text == "Store        a\nRadars down  b\n             c"
    assert translate(text, "ja") == "ストア        a\nレーダー休止  b\n              c"


def test_a_cause_kept_in_english_is_told_as_it_was_when_it_was_new():
    sound, errors = message(T0, [[1, 2]]), [too_large(), too_large(2**30), too_large(expanded=True)]
    for at in range(len(sound)):
        try:
            verdict = screen(sound[:at] + bytes([sound[at] ^ 0x41]) + sound[at + 1 :], "a")
            if isinstance(verdict, tuple):
                verdict[0].runs()
        except GribError as error:
            errors.append(error)
    assert len(errors) > 50
    for cause in map(message_of, errors):
        assert translate(kept_cause(str(cause)), "ja") == translate(cause, "ja") != cause
