"""`mpset mcs`."""

from argparse import Namespace

import pandas as pd

from mpset.commands import shared
from mpset.errors import check_between
from mpset.evaluation.r_comparison import rows_up_to
from mpset.forecasting import r_bridge
from mpset.library.confidence_set import model_confidence_set
from mpset.losses import resolve_loss


def main(arguments: Namespace) -> int:
    shared.check_outputs(arguments, "json")
    check_between("--alpha", arguments.alpha, 0, 1)
    settings = {
        key: getattr(arguments, key) for key in ("statistic", "n_boot", "block_length", "seed")
    }
    bootstrap = arguments.bootstrap or ("cran" if arguments.check_r else "block")
    results = []
    for record in shared.read(arguments, resolve_loss(arguments.loss or "squared")):
        for losses in [rows_up_to(record.losses, t) for t in arguments.at or []] or [record.losses]:
            result = model_confidence_set(losses, bootstrap=bootstrap, **settings)
            table = pd.DataFrame({"mean_loss": losses.mean(), "pvalue": result.pvalues})
            if arguments.check_r:
                table["pvalue_in_r"] = r_bridge.mcs_pvalues(
                    losses, **settings | {"block_length": result.block_length}
                )
            table["in_set"] = result.pvalues >= arguments.alpha
            table = table.sort_values("pvalue", ascending=False, kind="stable")
            table = table.rename_axis("model").reset_index()
            last = shared.label(losses.index[-1])
            shared.print_heading(
                record,
                f"MCS at level {arguments.alpha} on {len(losses)} periods up to {last} "
                f"({bootstrap} bootstrap, block length {result.block_length})",
            )
            shared.print_table(table)
            used = settings | {"bootstrap": bootstrap, "block_length": result.block_length}
            results.append(
                {
                    "series": record.name,
                    "up_to": last,
                    "settings": used | {"alpha": arguments.alpha},
                    "set": result.included(arguments.alpha),
                    "models": table.to_dict("records"),
                }
            )
    shared.save_json(arguments, results)
    return 0
