"""`bifkit check`."""

import argparse

from bifkit.cli.output import print_heading, print_json, print_remarks, print_table
from bifkit.cli.settings import fixed_model
from bifkit.errors import InputError
from bifkit.validation.claim_report import check_claims
from bifkit.validation.reports import Report, tables_in


def run(arguments: argparse.Namespace) -> int:
    if arguments.json and arguments.markdown:
        raise InputError("Choose one of --json and --markdown.")
    report = check_claims(fixed_model(arguments))
    if arguments.json:
        print_json(report.as_dict())
    elif arguments.markdown:
        print(report.to_markdown(), end="")
    else:
        print_report(report, report.model.title)
    return int(any(claim.verdict == "refuted" for claim in report.claims))


def print_report(report: Report, heading: str) -> None:
    print_heading(heading)
    for title, body in tables_in(report).items():
        print_table(title, *body)
    print_remarks([report.summary, *report.notes], report.warnings)
