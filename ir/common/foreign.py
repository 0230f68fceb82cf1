"""Recognises the files of other tools, by their first words or else by their extensions."""

import os
import re

from popac.ir.common.diagnostics import InputError, input_error

# The formats that popac reads, by extension.
READABLE = {".pcfg": "pcfg", ".ptsv": "ptsv", ".drn": "drn", ".prism": "prism", ".pm": "prism", ".jani": "jani"}
_OTHER_EXTENSIONS = {
    **dict.fromkeys((".nm", ".sm"), "prism"),  # The reader says that these are an MDP and a CTMC.
    **dict.fromkeys((".tra", ".lab", ".sta", ".srew", ".trew"), "explicit"),
    **dict.fromkeys((".pctl", ".csl", ".props"), "properties"),
    **dict.fromkeys((".pray", ".rmc", ".rsm"), "premo"),
    **dict.fromkeys((".gz", ".xz", ".bz2", ".zip"), "compressed"),
    ".umb": "umb",
    ".hoa": "hoa",
}
# For each format that popac does not read: what the file is, and what to do.
UNREADABLE = {
    "explicit": ("in the explicit format of PRISM or Storm", "export the chain as a `.drn`; both tools can do that"),
    "umb": ("in the unified Markov binary format (UMB)", "export the chain as a `.drn`, with Storm or PRISM"),
    "properties": ("a list of PRISM properties", "give the model, and write each property with -f or --until"),
    "hoa": ("an automaton in the HOA format", "give the LTL formula itself, with -f"),
    "opa": ("an automaton in POMC's `opa:` format", "write it as a `.popa`, with probabilities"),
    "premo": ("a model of PReMo or Pray", "write its rules as a `.ptsv` or a `.pcfg`"),
    "compressed": ("a compressed file", "unpack it first"),
}

_COMMENTS = re.compile(r"(?:\s+|(?://|#)[^\n]*|/\*.*?\*/|\(\*.*?\*\))*+", re.DOTALL)
_MODEL_TYPES = "dtmc|ctmc|mdp|pomdp|pta|smg"
# No MiniProb program starts in any of these ways.
_FIRST_WORDS = {
    "drn": r"@(?:type|value_type|parameters|reward_models|nr_states)\b",
    "jani": r'\{\s*"',
    "ptsv": r"%BEGIN\b|let\s+[\w']+\s*:?=",
    "pcfg": r"%\s*start\b|Grammar with \d+ productions|(?!formula:)[^\s={(;/]{1,200}[^\S\n]*(?:->|→)",
    "hoa": r"HOA:\s*v\d",
    "explicit": rf"(?:{_MODEL_TYPES})\s+\d+ \d+ |\d+ \d+(?: \d+)? *\n\d+ \d+ |0=\"init\"",
    "prism": rf"(?:{_MODEL_TYPES})\s+{_COMMENTS.pattern}(?:const|module|global|formula|label)\b",
    "opa": r"(?:prec|formulas)\s*=.*^\s*opa\s*:",
}


def foreign_format(name: str, text: str) -> str:
    """The format of a file that is neither a program nor an IR. For a program, the result is empty."""
    comments = _COMMENTS.match(text)
    start = comments.end() if comments else 0
    for format_name, first_words in _FIRST_WORDS.items():
        if re.compile(first_words, re.DOTALL | re.MULTILINE).match(text, start):
            return format_name
    # A program may have any extension. Every program has a function's body, or includes a file that has one.
    if "{" in text or re.search(r"\binclude\s*=", text):
        return ""
    return format_by_extension(name)


def format_by_extension(name: str) -> str:
    extension = os.path.splitext(name)[1].lower()
    return READABLE.get(extension) or _OTHER_EXTENSIONS.get(extension, "")


def unreadable(name: str, format_name: str) -> InputError:
    description, advice = UNREADABLE[format_name]
    return input_error(f"{name} is {description}, which popac does not read", hint=advice)
