"""Reading a report's page, as its tests do."""

import base64
import html
import re

from thbm._analysis.strata.rates import Rate
from thbm._report.rounding import Counting, limits_words, number_words


def text_of(markup):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", markup)).split())


def section(page, heading):
    return text_of(page.split(f"<h2>{heading}</h2>")[1].split("<h2>")[0])


def box(page):
    return text_of(page.split('<div class="finding">')[1].split("</div>")[0])


def pictures(page):
    return [base64.b64decode(data).decode() for data in re.findall('base64,([^"]*)', page)]


def rounded(estimate, step=1):
    """The estimate and its limits, in the words of a page whose counts go in such steps."""
    size = Counting(step).estimate(Rate(estimate.population, estimate.interval), estimate.observed)
    return number_words(size.value), limits_words(size)
