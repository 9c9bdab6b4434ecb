"""The names of US states, and names such as "Austin, TX" that end in one."""

import re
import unicodedata

_LISTED = (
    "AL Alabama,AK Alaska,AZ Arizona,AR Arkansas,CA California,CO Colorado,CT Connecticut,"
    "DE Delaware,DC District of Columbia,FL Florida,GA Georgia,HI Hawaii,ID Idaho,IL Illinois,"
    "IN Indiana,IA Iowa,KS Kansas,KY Kentucky,LA Louisiana,ME Maine,MD Maryland,MA Massachusetts,"
    "MI Michigan,MN Minnesota,MS Mississippi,MO Missouri,MT Montana,NE Nebraska,NV Nevada,"
    "NH New Hampshire,NJ New Jersey,NM New Mexico,NY New York,NC North Carolina,ND North Dakota,"
    "OH Ohio,OK Oklahoma,OR Oregon,PA Pennsylvania,RI Rhode Island,SC South Carolina,"
    "SD South Dakota,TN Tennessee,TX Texas,UT Utah,VT Vermont,VA Virginia,WA Washington,"
    "WV West Virginia,WI Wisconsin,WY Wyoming,PR Puerto Rico,GU Guam,VI Virgin Islands"
)
STATES = {entry[:2]: entry[3:] for entry in _LISTED.split(",")}
_CODES = {text.lower(): code for code, name in STATES.items() for text in (code, name)}
_SHORT = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_KIND = re.compile(
    r" \(?(msad?|(metro|micro)(politan)?( statistical)?( area| division)?)\)?( ?\*)?$", re.I
)
_WORD = re.compile(r"[^\W_]+")
US = re.compile(r"(the )?united states( of america)?|u\.?s\.?a?\.?", re.I)


def state_code(text: object) -> str | None:
    """The postal code of a state that is given by its name or code."""
    return _CODES.get(str(text).lower())


def split_place(text: str) -> tuple[str, list[str]]:
    """A place's own name, and its states: several for a metro such as "Memphis, TN-MS-AR"."""
    bare = _KIND.sub("", text)
    name, comma, rest = bare.rpartition("," if "," in bare or not bare[-2:].isupper() else " ")
    codes = [state_code(part.strip()) for part in rest.split("-")]
    return (
        (name.strip(), list(filter(None, codes)))
        if comma and all(codes) and (comma == "," or len(rest.split("-")[0]) == 2)
        else (text, [])
    )


def plain_name(text: str) -> str:
    """What all spellings of a name share: St. Mary's and Saint Marys are both stmarys."""
    words = _WORD.findall(unicodedata.normalize("NFKD", text.casefold()))
    return "".join(_SHORT.get(word, word) for word in words)


def principal_city(metro: str) -> str:
    """The first of the cities in a metro's name."""
    return re.split("[-/]", metro)[0].removeprefix("Urban ")
