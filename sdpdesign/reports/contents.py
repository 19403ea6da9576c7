"""The report of any result, as paragraphs. The first has the problem and the verdict."""

from functools import singledispatch
from typing import Any

from sdpdesign.problem.design import Design
from sdpdesign.reports import assessments, checks, comparisons, designs, maps, regions
from sdpdesign.reports.blocks import Pairs, Paragraph, paragraph
from sdpdesign.reports.keys import as_given
from sdpdesign.results.assessment import Assessment, Efficiency, ExactDesign
from sdpdesign.results.check import Check
from sdpdesign.results.comparison import Comparison, Conditions
from sdpdesign.results.conditions import Condition
from sdpdesign.results.map import Map
from sdpdesign.results.region import ProvedRegion


@singledispatch
def contents(result: Any) -> list[Paragraph]:
    """A small part of a result has no wording of its own, and shows its fields."""
    return [paragraph(Pairs([(key, as_given(value)) for key, value in result.to_dict().items()]))]


def _in_one_line(result: Efficiency | Condition) -> list[Paragraph]:
    return [paragraph(str(result))]


contents.register(Assessment, assessments.report)
contents.register(ExactDesign, assessments.plan)
contents.register(Comparison, comparisons.report)
contents.register(Check, checks.report)
contents.register(Map, maps.report)
contents.register(ProvedRegion, regions.report)
contents.register(Conditions, lambda conditions: [paragraph(comparisons.conditions_table(conditions))])
contents.register(Design, lambda design: [paragraph(designs.table(design))])
contents.register(Efficiency, _in_one_line)
contents.register(Condition, _in_one_line)
