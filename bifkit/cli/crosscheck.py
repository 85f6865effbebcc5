"""`bifkit crosscheck`."""

import argparse

from bifkit.analysis.diagram import bifurcation_diagram
from bifkit.cli.check import print_report
from bifkit.cli.output import print_json
from bifkit.cli.settings import model_with_ranges
from bifkit.validation.crosscheck import TIMEOUT, check_request, crosscheck


def run(arguments: argparse.Namespace) -> int:
    model, ranges = model_with_ranges(arguments)
    asked = TIMEOUT if arguments.timeout is None else arguments.timeout
    timeout = check_request(model, ranges, asked)
    diagram = bifurcation_diagram(model, ranges, cycles=arguments.cycles)
    report = crosscheck(diagram, cycles=arguments.cycles, timeout=timeout)
    if arguments.json:
        print_json(report.as_dict())
    else:
        print_report(report, model.title)
    return int(not report.agree)
