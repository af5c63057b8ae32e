"""What people and programs type for a missing value. Each reader takes its part of the list."""

# These are missing even among labels, where "None" or "-" may be a group's name.
NO_LABEL = ("", ".", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL")
_OTHERS = (
    *("..", "...", "-", "--", "---", "–", "—", "?", "n.a.", "none", "missing", "<na>"),
    *("#null!", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#spill!", "#calc!"),
    *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),  # Stata's extended marks
)
# Among numbers, all of them are missing, in any usual case.
NO_NUMBER = frozenset(
    case(mark) for mark in NO_LABEL + _OTHERS for case in (str, str.lower, str.upper, str.title)
)
# These cannot be the name of a column or of a person, as "missing" or "Na" can.
NO_NAME = frozenset(m for m in NO_NUMBER if m and (m.isupper() or not m.isalpha()))
