"""The library's notes and errors, which speak of the program's flags."""

import re
import warnings
from collections.abc import Iterable

FLAG = re.compile(
    r'--(source|target|weight|format|duplicates|objective|layer) (?!(?:and|to|if|choose|names|must|with|is)\b)"?(\w+)'
    r"|--(unweighted|bipartite|directed|signed|header|no-header)\b"
)


def keyword(flag: re.Match[str]) -> str:
    name, value, switch = flag.groups()
    if switch:
        return "header=False" if switch == "no-header" else f"{switch}=True"
    return f"{name}={value if value.isdecimal() else repr(value)}"


def with_keywords(message: str) -> str:
    keywords = dict.fromkeys(map(keyword, FLAG.finditer(message)))
    return f"{message} (in Python: {', '.join(keywords)})" if keywords else message


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(with_keywords(note), stacklevel=4)
