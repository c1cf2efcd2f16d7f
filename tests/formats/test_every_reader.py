"""What holds for all formats. `SECATEUR_FUZZ_SECONDS=120` makes the fuzzing of each sample run that long."""

import json
import os
import random
import re
import time
import warnings
from pathlib import Path

import pytest

import secateur as sc
from secateur.formats._table import FORMATS

DATA = Path(__file__).parents[2] / "examples" / "data"
COINS_IN_JSON = {
    "variables": {"ones": {"type": "int", "domain": [[0, 64]]}, "tens": {"type": "int", "domain": [[0, 5]]}},
    "arrays": {"coins": {"a": ["ones", "tens"]}},
    "constraints": [{"id": "int_lin_eq", "args": [[1, 10], "coins", 64]}],
    "output": ["coins"],
    "solve": {"method": "minimize", "objective": "ones"},
    "version": "1.0",
}
# The format of each sample, and what starts a comment in it.
SAMPLES = {
    "workshop.txt": ("jobshop", "#"),
    "house.rcp": ("patterson", "#"),
    "house.sm": ("psplib", "#"),
    "pass.json": ("satellite", None),
    "corridor.json": ("search-path", None),
    "bay.json": ("search-path", None),
    "coins.fzn": ("flatzinc", "%"),
    "coins.json": ("flatzinc", None),
    "bakery.mps": ("mps", "*"),
    "bakery.lp": ("lp", "\\"),
    "arm.mbx": ("minibex", "//"),
    "can.mbx": ("minibex", "//"),
    "river.csp": ("streams", "//"),
    "blocks.pddl": ("pddl", ";"),
    "towers.pddl": ("pddl", ";"),
}
# PDDL takes two files, so a sample is read with a clean copy of the other.
PAIR = ("blocks.pddl", "towers.pddl")
SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n \n" + text.replace("\n", " \n\n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "tabs": lambda text: outside_strings(text, " ", "\t").encode(),
    "no-break spaces": lambda text: outside_strings(text, " ", "\xa0").encode(),
    "end-of-file mark": lambda text: text.encode() + b"\x1a",
}
PATCHES = [
    *"\n 0-:;,.()[]{}\"'%/\\e",
    "",
    "-1",
    "..",
    "1e999",
    "NaN",
    "null",
    "true",
    "9" * 18,
    "9" * 5000,
    "\xe9",
]


def outside_strings(text, old, new):
    return re.sub(rf'"[^"]*"|{old}', lambda match: new if match[0] == old else match[0], text)


def text_of(sample):
    return (
        json.dumps(COINS_IN_JSON, indent=1) if sample == "coins.json" else (DATA / sample).read_text("utf-8")
    )


@pytest.fixture
def read(tmp_path, request):
    sample = request.node.callspec.params.get("sample") if hasattr(request.node, "callspec") else None

    def read(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        files = PAIR if sample in PAIR else [sample]
        return sc.read(*(tmp_path / name if each == sample else DATA / each for each in files), **options)

    return read


def meaning(problem):
    """The problem's data where it shows them, or else what solving gives."""
    if isinstance(getattr(problem, "variables", None), dict):
        return str(problem.model)
    if isinstance(getattr(problem, "model", None), sc.Model):
        return {name: repr(value) for name, value in vars(problem).items() if name[0] != "_"}
    printed = problem.solve().to_dict()
    return printed["status"], printed["objective"], printed["solution"]


def test_each_format_has_a_sample():
    assert {name for name, _ in SAMPLES.values()} == {each.name for each in FORMATS}


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, sample):
    text, comment = text_of(sample), SAMPLES[sample][1]
    saved = {name: save(text) for name, save in SAVINGS.items()}
    for page, words in [
        ("cp1252", "caf\xe9 \u2013"),
        ("cp1251", "\u0446\u0435\u0445"),
        ("shift_jis", "\u8868"),
    ]:
        saved |= {page: f"{comment} {words}\n{text}".encode(page)} if comment else {}
    clean = meaning(read(sample, text))
    for name, content in saved.items():
        assert meaning(read(sample, content)) == clean, name
        assert type(read("no-extension", content)) is type(read(sample.upper(), content)), name


@pytest.mark.parametrize("sample", ["workshop.txt", "house.rcp", "house.sm", *PAIR])
def test_letter_case_does_not_matter_where_the_format_ignores_it(read, sample):
    text = text_of(sample)
    assert (
        meaning(read(sample, text.upper()))
        == meaning(read(sample, text.lower()))
        == meaning(read(sample, text))
    )


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_truncated_file_gets_its_name_line_and_cause(read, sample):
    text = text_of(sample).rstrip()
    # Within the last number or word a cut cannot be seen, nor where the format lets a file end.
    last = re.search(r"\w+[\s*]*$|.$", text).start()
    for length in range(1, last, max(1, last // 150)):
        try:
            read(sample, text[:length], format=SAMPLES[sample][0])
        except sc.FormatError as error:
            assert error.file.endswith(sample) and 1 <= error.line <= text.count("\n", 0, length) + 1, length
        else:
            kept = re.sub("//.*|/$", "", text[:length]).rstrip()
            # In Minibex the objective may come last, and needs no semicolon.
            is_objective = kept.split("\n")[-1].startswith("minimize")
            assert is_objective or (sample == "river.csp" and kept[-1] == ";"), length


def damage(text, draw):
    for _ in range(draw.randint(1, 3)):
        words = list(re.finditer(r"\w+|\S", text)) or [re.match("", "")]
        word, other = draw.choice(words), draw.choice(words)
        patch = draw.choice([*draw.sample(PATCHES, 2), other[0], other[0], text[other.start() :][:40]])
        end = draw.choice([word.start(), word.end(), word.end(), word.end(), word.end() + 20])
        text = text[: word.start()] + patch + text[end:]
    return text.encode(draw.choice(["utf-8", "utf-8", "latin-1"]), "replace")


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_damaged_file_is_solved_or_refused_but_never_crashes(read, sample):
    seconds = float(os.environ.get("SECATEUR_FUZZ_SECONDS", 0))
    draw, original, end = random.Random(seconds), text_of(sample), time.monotonic() + seconds
    tried = refused = 0
    while tried < 150 or time.monotonic() < end:
        tried += 1
        damaged = damage(original, draw)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UnicodeWarning)
                warnings.simplefilter("ignore", UserWarning)
                problem = read(sample if tried % 4 else "no-extension", damaged)
        except (sc.FormatError, sc.LimitError) as error:
            assert re.match(rf".*({sample}|no-extension|towers.pddl):", str(error)), damaged
            refused += 1
            continue
        try:
            str(problem.solve(time_limit=0.005))
        except (sc.ModelError, sc.LimitError):
            refused += 1
    print(f"{sample}: {tried} tried, {refused} refused")
    assert tried // 4 < refused < tried


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ('{"setup": 1,\n"photos": [],\n"setup": 2}', 3, 'the key "setup" stands twice'),
        ('{"graph": {"n": 2, "edges": []},\n"prior": {"0": 0.5,\n"\\u0030": 0.1}}', 3, "stands twice"),
        ('{"setup": 1,\n"photos": [[1, 2\n\n', 2, "cut short"),
        ('{"setup": 1,\n"photos": [],\n}', 2, "no comma after the last"),
        ('{"setup": 1,\n// in seconds\n"photos": []}', 2, "no comments"),
        ('{"setup": 1,\n"photos": [] "n": 0}', 2, "not valid JSON: expecting ',' delimiter, at '\"n"),
        ('{"setup":\nNaN, "photos": []}', 1, "setup must be a whole number"),
    ],
)
def test_doubtful_json_is_refused(read, text, line, cause):
    with pytest.raises(sc.FormatError, match=cause) as caught:
        read("a.json", text)
    assert caught.value.line in ((line, line + 1) if "comma" in cause else (line,))


def test_a_name_in_a_legacy_code_page_is_not_guessed_silently(read, cli, tmp_path):
    content = text_of("corridor.json").replace('"store"', '"caf\xe9"').encode("cp1252")
    with pytest.warns(UnicodeWarning, match=r"a\.json:3: .* Windows-1252"):
        assert "caf\xe9" in read("a.json", content).vertices
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        finished = cli("solve", tmp_path / "a.json")
    assert (finished.status, finished.err.count("\n")) == (0, 1) and "secateur: warning: " in finished.err
