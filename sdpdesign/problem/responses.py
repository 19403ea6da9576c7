"""Several responses: a list in `mean`, and `covariance`."""

import itertools
from collections.abc import Mapping
from typing import Any

from sdpdesign.checker.outcomes import Malformed
from sdpdesign.checker.problems.constants import Constants
from sdpdesign.checker.problems.covariance import MAX_RESPONSES, Rows, inverse_root
from sdpdesign.errors import InadmissibleError, InputError, counted, shown
from sdpdesign.problem import formulas
from sdpdesign.problem.formulas import double


def means_of(settings: Mapping[str, Any]) -> list[str]:
    means = formulas.tidy_list(settings["mean"], "mean")
    if not 0 < len(means) <= MAX_RESPONSES:
        raise InputError(f"mean lists {len(means)} formulas. Give one for each response, and at most {MAX_RESPONSES}.")
    family = str(settings.get("family", "normal")).lower()
    if family != "normal" and (len(means) > 1 or "covariance" in settings):
        raise InputError(
            f"several responses, and a covariance, are for normal errors only, not for family = {shown(family)}.\n"
            "Remove the family, or give one mean and no covariance."
        )
    return means


def written_covariance(given: Any, responses: int, constants: Constants) -> list[list[str]]:
    rows = formulas.listed(given.to_numpy() if hasattr(given, "to_numpy") else given, "covariance")
    if len(rows) == responses**2 and getattr(given, "shape", None) == (responses, responses):  # an array comes flat
        rows = [rows[start : start + responses] for start in range(0, len(rows), responses)]
    texts = [formulas.tidy_list(row, "an entry of covariance") for row in rows]
    if [len(row) for row in texts] != [responses] * responses:
        raise InputError(
            f"the model has {counted(responses, 'mean')}, so covariance needs {counted(responses, 'row')} of "
            f"{counted(responses, 'number')}, not {shown(given)}.\nFor two, write covariance = [[1, 0.5], [0.5, 2]]."
        )
    _check(tuple(tuple(formulas.exact(x, constants, "an entry of covariance") for x in row) for row in texts), texts)
    return texts


def _check(covariance: Rows, texts: list[list[str]]) -> None:
    for i, j in itertools.combinations(range(len(texts)), 2):
        if not covariance[i][j] == covariance[j][i]:
            raise InputError(
                f"covariance is not symmetric: row {i + 1} has {texts[i][j]} in column {j + 1}, but row {j + 1} has "
                f"{texts[j][i]} in column {i + 1}. Write the same in both."
            )
    try:
        inverse_root(covariance)
    except Malformed as error:
        if "positive definite" not in str(error):
            raise InputError(f"{error}. Write its entries as decimals.") from None
        raise InadmissibleError(f"covariance is not positive definite: {_why_indefinite(covariance)}") from None


def _why_indefinite(covariance: Rows) -> str:
    for i, row in enumerate(covariance):
        if not row[i] > 0:
            return f"response {i + 1} has the variance {double(row[i]):.6g}. Give a positive one."
    for i, j in itertools.combinations(range(len(covariance)), 2):
        square = covariance[i][j] * covariance[i][j] / (covariance[i][i] * covariance[j][j])
        if not square < 1:
            correlation = double(square) ** 0.5 * (1 if covariance[i][j] > 0 else -1)
            return (
                f"responses {i + 1} and {j + 1} have the correlation {correlation:.6g}.\n"
                "Keep it strictly between -1 and 1. The diagonal holds variances, not standard deviations."
            )
    return "some combination of the responses would have no positive variance. Weaken their correlations."
