"""What the heading of a column, or the key of an array, says it holds."""

import re
import unicodedata
from typing import Literal

Role = Literal["mz", "channel", "time", "intensity", "row", "group", "detail", "foreign"]

_WORDS: dict[Role, str] = {
    "foreign": "rt|retention|wavelength|wavenumber|energy|ev|nm|date|year|temperature|depth|"
    "frequency|hz|theta|min|minutes|hours?|days?|pressure|vacuum|mbar|torr|humidity",
    "detail": "fwhm|width|resolution|resolving|res|resol?|sn|snr|noise|sigma|error|err|sd|std|"
    "deviation|ppm|charge|z|quality|baseline|background|bk|chi|formula|assignment|annotation|"
    "start|end|lower|upper",
    "intensity": "intens[a-z]*|int|ints|inten|counts?|cts|cps|abundances?|abund|signal|ampl|"
    "amplitude|heights?|areas?|ions|yield|response|ai|au|volts?|voltage",
    "mz": "mzs?|mq|moverz|masstocharge|mass|masses|masse|masa|massa|amu|da|daltons?|th|thomsons?",
    "channel": "channels?|chan|chn|ch|ticks?|bins?|kanal|canal",
    "time": "times?|tof|flighttime|zeit|flugzeit|ns|us|seconds?|secs?",
    "group": "spectrum|scan|sample|spot|file|filename|replicate",
    "row": "index|idx|no|nr|id|row|point|peak|unnamed",
}
_PATTERNS = {role: re.compile(words) for role, words in _WORDS.items()}
_LETTERS: dict[str, Role] = {"m": "mz", "u": "mz", "i": "intensity", "t": "time", "n": "row"}
_UNITS: dict[str, Role] = {"v": "intensity", "mv": "intensity", "s": "time"}
_SURELY_INTENSITY = re.compile("intens[a-z]*|counts|abundance")
_UNCERTAINTY = {"sigma", "error", "err", "sd", "std", "deviation", "noise"}
_PEAK_DETAIL = re.compile("fwhm|resolution|res|resol?|sn|snr|areas?|centroid")
_MEASURES = {
    "snr": {"sn", "snr"},
    "resolution": {"resolution", "resolving", "res", "reso", "resol"},
    "fwhm": {"fwhm", "width"},
    "area": {"area", "areas"},
}
_DERIVED = {"rel", "relative", "r", "norm", "normalized", "normalised", "cluster"}


def words_of(heading: str) -> list[str]:
    text = unicodedata.normalize("NFKD", heading[:200].replace("µ", "u").replace("μ", "u"))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text.encode("ascii", "ignore").decode()).lower()
    text = re.sub(r"(?<![a-z])m[ /._\\-]*(?:over[ _]*)?([zqe])(?![a-z])", "mz", text)
    text = re.sub(r"mass[ _-]*to[ _-]*charge|mass */ *charge", "mz", text)
    text = re.sub(r"signal[ _-]*(to|/)[ _-]*noise|(?<![a-z])s[2_]n(?![a-z])", "snr", text)
    return re.findall("[a-z]+", re.sub(r"(?<![a-z])(s/n|a\.[ui]\.?)", _squeezed, text))


def _squeezed(match: re.Match[str]) -> str:
    return re.sub("[^a-z]", "", match[0])


def role_of(heading: str) -> Role | None:
    """The name decides before its unit: `Mass (counts weighted)` is m/z."""
    name, *unit = re.split(r"[(\[]|\bin (?=m?[Vs]$)", heading, maxsplit=1)
    by_unit = _UNITS.get("".join(words_of(unit[0]))) if unit else None
    if by_unit and _role(words_of(name)) in (None, "channel"):
        return by_unit  # an oscilloscope's `Channel 1 (V)`
    if "foreign" in (role := [_role(words_of(part)) for part in (name, *unit)])[1:2] and (
        role[0] in (None, "time")
    ):
        return "foreign"
    return next((found for found in role if found), None)


def _role(words: list[str]) -> Role | None:
    if any(map(_SURELY_INTENSITY.fullmatch, words)) and not _UNCERTAINTY.intersection(words):
        return "intensity"  # even if it is "baseline corrected"
    for role, pattern in _PATTERNS.items():
        if any(pattern.fullmatch(word) for word in words):
            return role
    return _LETTERS.get(words[0]) if len(words) == 1 else None


def intensity_rank(heading: str) -> int:
    """Lower is better, where a table gives one spectrum's intensity in several ways."""
    words = set(words_of(heading))
    is_area, includes_baseline = bool(words & _MEASURES["area"]), "ai" in words  # mMass's `a.i.`
    return 4 * _is_derived(heading) + 2 * is_area + includes_baseline


def measure_of(heading: str) -> str | None:
    """`area`, `height`, `fwhm`, `resolution` or `snr`, if a column of a peak table holds one."""
    words = set(words_of(heading))
    if heading.strip() in ("R", "m/Δm", "m/dm", "M/ΔM", "M/dM"):
        return "resolution"
    if words & _UNCERTAINTY or _is_derived(heading):
        return None
    named = (measure for measure, spellings in _MEASURES.items() if words & spellings)
    return next(named, "height" if role_of(heading) == "intensity" else None)


def _is_derived(heading: str) -> bool:
    return "%" in heading or bool(_DERIVED.intersection(words_of(heading)))


def describes_peaks(heading: str) -> bool:
    return any(_PEAK_DETAIL.fullmatch(word) for word in words_of(heading))


def time_unit(heading: str) -> str | None:
    words = ("s" if re.fullmatch("seconds?|secs?", word) else word for word in words_of(heading))
    return next((word for word in words if word in ("ps", "ns", "us", "ms", "s")), None)


def heads_a_spectrum(headings: list[str]) -> bool:
    """Whether they name an axis and a signal. Beside time, `CH1` is an oscilloscope's input."""
    roles = set(map(role_of, headings))
    has_axis = bool(roles & {"mz", "channel", "time"})
    return (has_axis and "intensity" in roles) or {"time", "channel"} <= roles
