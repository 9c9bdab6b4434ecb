"""Recognise the names of US states, and names such as "Austin, TX" that end in one."""

import re
import unicodedata

_CODES_AND_NAMES = (
    "AL Alabama,AK Alaska,AZ Arizona,AR Arkansas,CA California,CO Colorado,CT Connecticut,"
    "DE Delaware,DC District of Columbia,FL Florida,GA Georgia,HI Hawaii,ID Idaho,IL Illinois,"
    "IN Indiana,IA Iowa,KS Kansas,KY Kentucky,LA Louisiana,ME Maine,MD Maryland,MA Massachusetts,"
    "MI Michigan,MN Minnesota,MS Mississippi,MO Missouri,MT Montana,NE Nebraska,NV Nevada,"
    "NH New Hampshire,NJ New Jersey,NM New Mexico,NY New York,NC North Carolina,ND North Dakota,"
    "OH Ohio,OK Oklahoma,OR Oregon,PA Pennsylvania,RI Rhode Island,SC South Carolina,"
    "SD South Dakota,TN Tennessee,TX Texas,UT Utah,VT Vermont,VA Virginia,WA Washington,"
    "WV West Virginia,WI Wisconsin,WY Wyoming,PR Puerto Rico,GU Guam,VI Virgin Islands"
)
STATES = {entry[:2]: entry[3:] for entry in _CODES_AND_NAMES.split(",")}
"""The name of each state, by its postal code."""
US_NAME_PATTERN = re.compile(r"(the )?united states( of america)?|u\.?s\.?a?\.?", re.I)
"""The ways in which tables name the whole country."""

_CODE_OF_NAME = {name.lower(): code for code, name in STATES.items()}
_CODE_OF_NAME |= {code.lower(): code for code in STATES}
_ABBREVIATIONS = {"saint": "st", "sainte": "ste", "fort": "ft", "mount": "mt"}
_METRO_SUFFIX = re.compile(
    r" \(?(msad?|(metro|micro)(politan)?( statistical)?( area| division)?)\)?( ?\*)?$", re.I
)
_STATE_FIRST = re.compile(r"(?P<state>[a-z]{2})-(?P<name>[a-z].{2,})", re.I)  # AZ-Phoenix
_COUNTY_SUFFIX = re.compile(r" (county|parish|planning region)$", re.I)
_WORD = re.compile(r"[^\W_]+")


def find_state_code(text: object) -> str | None:
    """Look up the postal code of a state, given its name or code in any case. None if unknown."""
    return _CODE_OF_NAME.get(str(text).lower())


def split_place(text: str) -> tuple[str, list[str]]:
    """Split the name of a place into its own name and the postal codes of its states.

    "Memphis, TN-MS-AR Metro Area" gives ``("Memphis", ["TN", "MS", "AR"])``, and "AZ-Phoenix"
    gives ``("Phoenix", ["AZ"])``. A name without states comes back whole, with none.
    """
    name, states = _split_closing_states(text)
    match = _STATE_FIRST.fullmatch(text)
    if states or not match:
        return name, states
    is_word = match["state"].istitle()  # as in Hi-Nella
    state = None if is_word else find_state_code(match["state"])
    return (match["name"], [state]) if state else (text, [])


def _split_closing_states(text: str) -> tuple[str, list[str]]:
    """Split a name from the states that it ends in, or return it whole with none."""
    place = _METRO_SUFFIX.sub("", text)
    name, separator, ending = place.rpartition("," if "," in place else " ")
    states = ending.split("-")
    # Without a comma, only a code counts: Port Washington is not in Washington.
    ends_in_code = len(states[0]) == 2
    if not separator or (separator == " " and not ends_in_code):
        return text, []
    codes = []
    for state in states:
        code = find_state_code(state.strip())
        if code is None:
            return text, []
        codes.append(code)
    return name.strip(), codes


def is_named_as_county(name: str) -> bool:
    """Tell whether a name, without its state, ends in "County" or the like."""
    return bool(_COUNTY_SUFFIX.search(name))


def simplify_place_name(text: str) -> str:
    """Reduce a name to what its spellings share: St. Mary's and Saint Marys both give stmarys."""
    words = _WORD.findall(unicodedata.normalize("NFKD", text.casefold()))
    return "".join(_ABBREVIATIONS.get(word, word) for word in words)


def extract_principal_city(metro: str) -> str:
    """Take the first of the cities in a metro's name, as Dallas of "Dallas-Fort Worth"."""
    return re.sub("^urban ", "", re.split("[-/]", metro)[0], flags=re.I)
