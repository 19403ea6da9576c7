"""Certificates for models with one parameter. There the information is Σ n·f², so that all is known in closed form."""

from sdpdesign.checker import certificate, theorem
from sdpdesign.checker.outcomes import NotProved


def measure(weights):
    """From the weight at each x."""
    return {"factors": ["x"], "points": [[str(x)] for x in weights], "weights": [*map(str, weights.values())]}


def claim(lower=0, upper=1):
    return {"efficiency_lower": str(lower), "efficiency_upper": str(upper)}


def document(problem, weights, lower=0, upper=1, **hints):
    head = {"format": "sdpdesign-certificate", "version": 2, "precision": 128, "problem": {"criterion": "D"} | problem}
    return head | {"design": measure(weights), "claim": claim(lower, upper), "Z": [["1"]], "U": "1"} | hints


def failure(data):
    """Why the checker does not accept it, or None if it does."""
    try:
        theorem.verify(certificate.read(data))
    except NotProved as error:
        return str(error)
    return None
