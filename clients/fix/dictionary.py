"""What FIX 4.4 allows in the messages that the gateway reads: tags, groups, formats and values.

In a layout, `!` marks a required tag, `a-b` is a range, and brackets after a count hold the tags
of its repeating group, the one that starts each entry first.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from string import ascii_letters, ascii_uppercase, digits

LAST_TAG = 956


@dataclass
class Layout:
    tags: dict[int, "Layout | None"] = field(default_factory=dict)  # a count has its group's
    required: list[int] = field(default_factory=list)


def _numbers(text: str) -> list[int]:
    spans = (word.partition("-") for word in text.split())
    return [n for low, _, high in spans for n in range(int(low), int(high or low) + 1)]


def _layout(text: str) -> Layout:
    def read(words: Iterator[str]) -> Layout:
        layout, tags = Layout(), list[int]()
        while (word := next(words, "]")) != "]":
            if word == "[":
                layout.tags[tags[-1]] = read(words)
            elif word == "!":
                layout.required += tags
            else:
                tags = _numbers(word)
                layout.tags |= dict.fromkeys(tags)
        return layout

    return read(iter(re.findall(r"[\d-]+|\S", text)))


_TEXT = "58 354 355"
_PARTIES = "453[448 447 452 802[523 803]]"
_SESSIONS = "386[336 625]"
_INSTRUMENT = """55 22 48 65 106 107 167 200-202 206 207 223-228 231 239 240 255 348-351 460 461
    470-472 541 543 667 691 762 873-876 947 454[455 456] 864[865-868]"""
_UNDERLYING = """311 241-247 256 305-310 312 313 315-318 362-365 435 436 462 463 542 592-595 763
    810 877-879 882-886 941 457[458 459] 887[888 889]"""
_LEGS = """555[600 248-254 257 556 596-599 601-603 607-624 739 740 764 942 955 956
    604[605 606]]"""
_SECURITY = f"{_INSTRUMENT} 788 898 913-919 711[{_UNDERLYING}]"
_ABOUT_AN_ORDER = f"11! 54! 1 526 583 660 {_PARTIES} {_SECURITY}"
_AN_ACTION = f"{_ABOUT_AN_ORDER} 60! 38 152 376 468 469 516 581 {_TEXT}"
_TERMS = f"""{_AN_ACTION} 40! 12 13 15 18 21 44 59 63 64 70 75 77 99 100 110 111 114 120 121 126
    168 192 193 203 210 211 218 220-222 229 235 236 377 388 389 423 427 432 479-481 494 497 513
    528 529 544 582 589-591 635 640 662 663 696-699 701 761 775 835-838 840-844 846-849 854
    {_SESSIONS} 78[79 80 467 661 736 539[524 525 538 804[545 805]]]"""
_A_CHANGE = "41! 37 66 586"

HEADER = _layout(
    "35! 34! 49! 52! 56! 43 50 57 90 91 97 115 116 122 128 129 142-145 212 213 347 369 627[628-630]"
)
TRAILER = _layout("89 93")
FRAME = {8, 9, 10}  # the parser takes these, so a message that still has one has it twice
BODIES = {
    "0": _layout("112"),
    "1": _layout("112!"),
    "2": _layout("7! 16!"),
    "3": _layout(f"45! 371-373 {_TEXT}"),
    "4": _layout("36! 123"),
    "5": _layout(_TEXT),
    "A": _layout("98! 108! 95 96 141 383 464 553 554 789 384[372 385]"),
    "D": _layout(f"{_TERMS} 23 81 117 140 232[233 234]"),
    "F": _layout(f"{_A_CHANGE} {_AN_ACTION}"),
    "G": _layout(f"{_A_CHANGE} {_TERMS}"),
    "H": _layout(f"{_ABOUT_AN_ORDER} 37 790"),
    "V": _layout(
        f"""262! 263! 264! 265 266 286 546 547 812 815 {_SESSIONS} 267![269]
        146![{_INSTRUMENT} 711[{_UNDERLYING}] {_LEGS}]"""
    ),
    "j": _layout(f"372! 380! 45 379 {_TEXT}"),
    "q": _layout(f"11! 530! 60! 54 336 526 625 {_INSTRUMENT} {_UNDERLYING} {_TEXT}"),
    "x": _layout(f"320! 559! 15 263 336 625 668 869 870[871 872] {_SECURITY} {_LEGS} {_TEXT}"),
}
KINDS = {
    *(kind for kind in digits + ascii_letters if kind not in "IOU"),
    *(f"A{letter}" for letter in ascii_uppercase),
    *(f"B{letter}" for letter in "ABCDEFGH"),
}
_RETIRED = "20 24 46 47 51 76 86 92 101 105 109 125 166 173-187 204 205 219 261 314 319 370 439 440"
TAGS = set(range(1, LAST_TAG + 1)) - set(_numbers(f"{_RETIRED} 449 450 465 653 685 809 831"))

# A data field may hold any byte, so its length comes just before it.
DATA_TAGS = {93: 89} | {
    length: length + 1 for length in (90, 95, 212, *range(348, 365, 2), 445, 618, 621)
}

_MONTH = r"\d{4}(0[1-9]|1[0-2])"
_DATE = _MONTH + r"(0[1-9]|[12]\d|3[01])"
_FORMATS = {
    r"-?\d{1,18}": """98 108 201 203 226 244 251 264 265 315 371 373 380 423 427 452 460 462 538
        559 581 582 607 660 661 663 668 698 775 788 803 805 812 815 835-838 840-844 846 847 854
        865 871 875 919""",
    r"\d{1,18}": """7 16 34 36 45 78 90 93 95 146 212 232 267 348 350 354 362 364 369 383 384 386
        453 454 457 539 555 604 618 621 627 630 711 789 802 804 864 870 887""",
    r"-?(\d+\.?\d*|\.\d+)": """12 38 44 80 99 110 111 140 152 192 202 210 211 218 223 227 228 231
        236 245 246 252 253 316 389 435 436 469 516 612 614 615 623 640 662 697 810 849 867 869
        879 882-886 898""",
    r".": """13 21 40 54 59 63 77 81 206 263 269 317 385 388 447 468 480 481 497 525 528 530 544
        589-591 613 624""",
    r"[YN]": "43 97 114 121 123 141 266 377 464 547",
    # Later versions of FIX allow microseconds and nanoseconds, and many engines send them anyway.
    _DATE + r"-([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.(\d{3}){1,3})?": "52 60 122 126 168 586 629",
    _DATE: """64 75 193 224 225 229 240-242 247-249 254 432 541 542 611 696 701 739 866 873 874
        915-917 956""",
    _MONTH + r"([0-3]\d|w[1-5])?": "200 313 610 667 955",
}
FORMATS = {
    tag: re.compile(pattern, re.ASCII | re.DOTALL)
    for pattern, tags in _FORMATS.items()
    for tag in _numbers(tags)
}

# The tags whose values are single characters from a set.
_CHARACTERS = {
    "01": "201 203 265 591 835 841 854",
    "012": "263 427 468 589 590 775 837 843",
    "0123": "815 836 842 919",
    "01234": "559",
    "0123456": "81 98 388",
    "01234567": "59 380",
    "12": "668 838 844",
    "123": "21 544",
    "1234": "582 788 840 846",
    "123456": "13",
    "1234567": "530",
    "1234678": "581",
    digits: "63",
    digits + "ABC": "269",
    "12346789DEGIJKLMP": "40",
    "123456789ABCDEFG": "54",
    "123456789ABCDEFGHI": "447",
    "123456789ABCDEFGHIJ": "22",
    "123459BCEFHILM": "635",
    "123NY": "481",
    "AGIPRW": "528",
    "CFOR": "77",
    "MNOY": "480",
    "NY": "497",
    "RS": "385",
}
_NUMBERED = {
    373: "0-17 99",
    423: "1-11",
    452: "1-22 24-38",
    460: "1-13",
    660: "1-5 99",
    865: "1-4 99",
    871: "1-22 99",
    875: "1 2 99",
}
_SECURITY_TYPES = """ABS AMENDED AN BA BN BOX BRADY BRIDGE BUYSELL CB CD CL CMBS CMO COFO COFP CORP
    CP CPP CS DEFLTED DINP DN DUAL EUCD EUCORP EUCP EUSOV EUSUPRA FAC FADN FOR FORWARD FUT GO IET
    LOFC LQN MATURED MBS MF MIO MLEG MPO MPP MPT MT MTN NONE ONITE OPT PEF PFAND PN PS PZFJ RAN
    REPLACD REPO RETIRED REV RVLV RVLVTRM SECLOAN SECPLEDGE SPCLA SPCLO SPCLT STN STRUCT SUPRA
    SWING TAN TAXA TBA TBILL TBOND TCAL TD TECP TERM TINT TIPS TNOTE TPRN TRAN UST USTB VRDN WAR
    WITHDRN XCN XLINKD YANK YCD"""
VALUES = {
    **{tag: frozenset(allowed) for allowed, tags in _CHARACTERS.items() for tag in _numbers(tags)},
    **{tag: frozenset(map(str, _numbers(allowed))) for tag, allowed in _NUMBERED.items()},
    167: frozenset(_SECURITY_TYPES.split()),
    347: frozenset({"EUC-JP", "ISO-2022-JP", "Shift_JIS", "UTF-8"}),
}
# These take several of their values, with spaces between.
LISTS = {
    18: frozenset(digits + ascii_uppercase + "abcde") - {"T"},
    286: frozenset("012345"),
    529: frozenset("123456789A"),
    546: frozenset("123"),
}
