"""Run pyapple beside every peer that is installed, on one BLAS thread, and print Markdown tables."""

import argparse

from threadpoolctl import threadpool_limits

from . import (
    answers,
    coverage,
    error_control,
    families,
    glmnet_calls,
    groups,
    pathways,
    peers,
    reading,
    resampling,
    scale,
    signatures,
    speed,
    tall,
    validation,
)
from .measuring import markdown

SECTIONS = {
    "lasso": speed.lasso,
    "large": speed.large,
    "cv": resampling.cross_validation,
    "mixes": resampling.mixes,
    "relaxed": resampling.relaxed,
    "batched": resampling.batched,
    "tall": tall.speed,
    "tall_options": tall.options,
    "tall_memory": tall.memory,
    "mcp": speed.mcp,
    "families": families.families,
    "cox_growth": families.cox_growth,
    "rescaled": families.rescaled,
    "gamma": families.gamma,
    "groups": groups.groups,
    "categories": groups.categories,
    "group_growth": groups.group_growth,
    "group_memory": groups.group_memory,
    "overlap": pathways.overlap,
    "sparse_groups": pathways.sparse_groups,
    "fine_gray": pathways.fine_gray,
    "cv_glmnet": glmnet_calls.speed,
    "glmnet_agreement": glmnet_calls.agreement,
    "predictors": speed.predictors,
    "correctors": speed.correctors,
    "growth": scale.growth,
    "memory": scale.memory,
    "workers": scale.workers,
    "threads": scale.threads,
    "import": scale.importing,
    "reading": reading.reading,
    "mirror": speed.mirror,
    "tuned": answers.tuned,
    "answers": answers.answers,
    "more_splits": answers.more_splits,
    "recovery": answers.recovery,
    "transforms": signatures.transforms,
    "cohorts": signatures.cohorts,
    "depth": signatures.depth,
    "shift": signatures.shift,
    "quantile": signatures.quantile,
    "stability": error_control.stability,
    "mfdr": error_control.mfdr,
    "assessment": error_control.assessment,
    "intervals": coverage.intervals,
    "tuned_intervals": coverage.tuned_intervals,
    "intervals_time": coverage.intervals_time,
    "multi_split": coverage.multi_split,
    "scores": coverage.scores,
    "evaluate_time": validation.evaluate_time,
    "validation_coverage": validation.validation_coverage,
    "validation_errors": validation.validation_errors,
    "permuted": error_control.permuted,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)} (default: all)")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(sorted(unknown))}")
    # Asking also loads R's BLAS, so that the limit below reaches it.
    absent = [
        peer
        for peer in ("glmnet", "adelie", "glmstar", "skglm", "ncvreg", "grpreg", "glum", "apple")
        if not peers.is_installed(peer)
    ]
    print(f"Peers that are not installed: {', '.join(absent) or 'none'}.")
    with threadpool_limits(1):
        for name in options.sections or SECTIONS:
            if rows := list(SECTIONS[name]()):
                print(f"\n## {name}\n\n{markdown(rows)}", flush=True)


if __name__ == "__main__":
    main()
