"""The key `prior` as users give it: its faults explained, and its numbers written as the checker reads them."""

from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.priors import NEARLY_ONE, total_of
from sdpdesign.checker.problems.scenarios import AVERAGES, MAX_SCENARIOS
from sdpdesign.errors import InputError, counted, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.formulas import double

FORMS = "[lo, hi], { values = […], probabilities = […] }, { normal = [mean, sd] } or { lognormal = [meanlog, sdlog] }"
PAIRS = {"uniform": "[lo, hi]", "normal": "[mean, sd]", "lognormal": "[meanlog, sdlog]"}


def written_prior(
    given: Mapping[str, Any], names: Mapping[str, str], constants: Constants, robust: str, notes: list[str]
) -> dict[str, Any]:
    """`names` are those that can vary, each with the checker's name for it."""
    if not given:
        raise InputError("prior is empty. Give a name and its range, such as prior = { ed50 = [5, 75] }, or remove it.")
    written = {}
    for name, entry in given.items():
        if name not in names:
            raise _lacking(name, names)
        if names[name] in written:
            first = next(other for other in given if names[other] == names[name])
            raise InputError(f"prior has one coefficient twice, as {first} and as {name}. Remove one.")
        written[names[name]] = _entry(name, entry, constants, robust, notes)
    return written


def _lacking(name: object, names: Mapping[str, str]) -> InputError:
    if not names:
        return InputError(
            f"prior has {shown(name)}, but the model has no guesses or constants: its design depends on none.\n"
            "Remove the prior."
        )
    return unknown("name in prior:", name, names)


def _entry(name: str, given: Any, constants: Constants, robust: str, notes: list[str]) -> Any:
    if not isinstance(given, Mapping):
        return _range(name, given, constants)
    form = {str(key).lower(): value for key, value in given.items()}
    for key in form.keys() - {"values", "probabilities", *PAIRS}:
        raise unknown(f"key in the prior of {name}:", key, ("values", "probabilities", *PAIRS))
    if form.keys() == {"uniform"}:
        return _range(name, form["uniform"], constants)
    if len(form) == 1 and form.keys() <= PAIRS.keys():
        [(kind, pair)] = form.items()
        return {kind: _unbounded(name, kind, pair, constants, robust)}
    if "values" not in form or form.keys() & PAIRS.keys():
        raise InputError(f"the prior of {name} is {shown(given)}. Write one of {FORMS}.")
    return _discrete(name, form, constants, notes)


def _pair(name: str, kind: str, given: Any) -> list[str]:
    pair = formulas.listed(given, f"the prior of {name}")
    if len(pair) != 2:
        listing = " For several values, write { values = […] }." * (kind == "uniform")
        raise InputError(f"the {kind} prior of {name} needs two numbers, {PAIRS[kind]}, not {shown(given)}.{listing}")
    return formulas.tidy_list(pair, f"the prior of {name}")


def _range(name: str, given: Any, constants: Constants) -> list[str]:
    texts = _pair(name, "uniform", given)
    if any(text.lower().lstrip("+-") in ("inf", "infinity") and text not in constants for text in texts):
        raise InputError(f"the range of {name} is unbounded, so no prior is uniform on it. Give it two finite ends.")
    lo, hi = (formulas.exact(text, constants, f"an end of the range of {name}") for text in texts)
    if not lo <= hi:
        raise InputError(f"the range of {name} is [{texts[0]}, {texts[1]}]. Put its lower end first.")
    return texts


def _unbounded(name: str, kind: str, given: Any, constants: Constants, robust: str) -> list[str]:
    texts = _pair(name, kind, given)
    _, deviation = (formulas.exact(text, constants, f"a number in the prior of {name}") for text in texts)
    if not deviation > 0:
        raise InputError(f"the {kind} prior of {name} has the standard deviation {texts[1]}. Give a positive one.")
    if robust not in AVERAGES:
        raise InputError(
            f"the {kind} prior of {name} is unbounded, so it has no worst case for {robust}.\n"
            f'Give a range, as in {name} = [lo, hi], or use robust = "bayes".'
        )
    return texts


def _discrete(name: str, form: Mapping[str, Any], constants: Constants, notes: list[str]) -> dict[str, list[str]]:
    written = {key: formulas.listed(value, f"the {key} of {name}") for key, value in form.items()}
    count = len(written["values"])
    check_number(count)
    if not count:
        raise InputError(f"the prior of {name} has no values. List at least one.")
    written = {key: formulas.tidy_list(value, f"each of the {key} of {name}") for key, value in written.items()}
    for text in written["values"]:
        formulas.exact(text, constants, f"a value in the prior of {name}")
    if "probabilities" in written:
        if len(written["probabilities"]) != count:
            raise InputError(
                f"the prior of {name} has {counted(count, 'value')}, but probabilities lists "
                f"{len(written['probabilities']):,}. Give one for each value."
            )
        check_probabilities(written["probabilities"], name, constants, notes)
    return written


def check_probabilities(texts: Sequence[str | None], whose: str, constants: Constants, notes: list[str]) -> None:
    """None stands for one that is not given."""
    what = f"a probability of {whose}"
    total = checked_sum([formulas.exact(text, constants, what) for text in texts if text is not None], what)
    if None in texts and not total < 1:
        raise InputError(
            f"the probabilities of {whose} that are given sum to {double(total):.6g}, which leaves nothing for the "
            "others. Give each one its own, or lower those."
        )
    if None in texts and total > 0:
        notes.append(f"Those of {whose} without a probability share the remaining {double(1 - total):.6g} equally.")
    if None in texts or total == 1:
        return
    if abs(total - 1) > NEARLY_ONE:
        raise InputError(f"the probabilities of {whose} sum to {double(total):.6g}. Make them sum to 1.")
    if abs(total - 1) > fmpq(1, 10**12):  # past the rounding of doubles
        notes.append(f"The probabilities of {whose} sum to {double(total):.12g}, and were divided by that.")


def checked_sum(weights: Sequence[Exact], what: str) -> fmpq:
    for weight in weights:
        if type(weight) is not fmpq:
            raise InputError(f"{what} is no decimal or fraction. Write {double(weight):.6g}, say.")
        if weight < 0:
            raise InputError(f"{what} is negative: {double(weight):.6g}. Give numbers from 0 up.")
    try:
        return total_of(weights)
    except Malformed as error:
        raise InputError(f"{error}. Round them.") from None


def check_number(scenarios: int) -> None:
    if scenarios > MAX_SCENARIOS:
        count = f"{scenarios:,}" if scenarios < 10**18 else "over 10^18"
        raise InputError(
            f"the problem has {count} scenarios, and the limit is {MAX_SCENARIOS:,}.\n"
            "Use fewer values, or a sample of the draws: a few thousand settle a design."
        )
