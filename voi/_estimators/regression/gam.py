"""The GAM method of Strong et al.: the choice of formula, and the standard error. `r_bridge` does the fitting."""

import re
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from voi._core.errors import InputError, listing, unknown, whole
from voi._core.messages import Arg, advice, either, say
from voi._core.types import Array
from voi._estimators.base import USE_GUIDED, Fit, Outputs, Predictors, matrix_root, sideways, standardise
from voi._estimators.estimate import Estimate, Shown, TermSummary
from voi._estimators.regression.smoother import Smoother
from voi._estimators.rules import follow, plug_in

MOST_COEFFICIENTS = 400
MOST_SMOOTHS = 20
_FORMULA = Arg("formula", ..., of="GAM")
_TOKEN = re.compile(r"""`((?:[^`\\]|\\.)*)`|"[^"]*"|'[^']*'|\d[\d.]*(?:[eE][+-]?\d+)?L?|((?:[^\W\d]|\.)[\w.]*)""")


def _independent(y: Predictors) -> tuple[Predictors, dict[str, str]]:
    """The predictors without the numeric columns that are weighted sums of earlier ones; and a note of them."""
    keep: list[int] = []
    basis = np.empty((len(y.columns[0]), 0))
    for k, column in enumerate(y.columns):
        if not y.categorical[k]:
            rest = standardise(column)
            rest = rest - basis @ (basis.T @ rest)
            if rest.std() < 1e-6:
                continue
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
        keep.append(k)
    left = listing(name for k, name in enumerate(y.names) if k not in keep)
    note = say("Left out of the GAM as collinear with other columns: {}.", left)
    return y.select(keep), {"collinear": note} if left else {}


def _tensor_formula(smooth: list[str], sizes: list[int], groups: list[str]) -> str:
    """A tensor product of the `smooth` columns, fitted apart in each combination of the factors in `groups`."""
    terms, by = [], ""
    if groups:
        cells = f"interaction({', '.join(groups)}, drop = TRUE)"
        terms.append(cells)
        by = f", by = {cells}, id = 1"
    if smooth:
        terms.append(f'te({", ".join(smooth)}, bs = "cr", k = c({", ".join(map(str, sizes))}){by})')
    return " + ".join(terms)


def _translate(formula: str, names: tuple[str, ...]) -> str:
    """The formula with x1, x2, ... for the columns, so that no name from the data reaches R."""
    formula = formula.strip().removeprefix("~")

    def rename(match: re.Match[str]) -> str:
        quoted, bare = match.groups()
        if quoted is None and (bare is None or re.match(r"\s*(\(|=(?!=))", formula[match.end() :])):
            return match.group()
        name = bare or re.sub(r"\\(.)", r"\1", quoted)
        if name in names:
            return f"x{names.index(name) + 1}"
        if bare in ("TRUE", "FALSE", "NA", "NULL"):
            return match.group()
        raise unknown("column in the formula", name, names)

    translated = _TOKEN.sub(rename, formula)
    if "~" in translated:
        raise InputError(
            say("Give only the right-hand side of the formula, such as 's(a) + s(`b c`)'.").about(_FORMULA)
        )
    return translated.replace("\n", " ")


@dataclass(unsafe_hash=True)
class GAM(Smoother):
    """The method of Strong et al., in R's mgcv: by default one tensor product of all columns.

    Parameters
    ----------
    formula : str, optional
        The right-hand side, with awkward column names in backticks. It is run as R code.
    reference : str or int, optional
        The option, by name or by position from 0, that is subtracted from the others before fitting.
    additive : bool
        A sum of one-column smooths in place of the tensor product.
    differences : bool
        False fits every option's own net benefit.
    draws : int
        Simulations for the standard error. 0 gives the estimate alone, and skips mgcv's check of the basis.
    route : "rpy2" or "rscript", optional
        By default rpy2 where it is safe and loads, and Rscript elsewhere.

    Examples
    --------
    >>> psa = voi.examples.rehabilitation(2000)
    >>> result = voi.evppi(psa, pars="p_fall_home", wtp=20_000, method=voi.GAM("s(p_fall_home)"))
    >>> 300 < float(result) < 450
    True
    """

    formula: str | None = None
    reference: str | int | None = None
    additive: bool = False
    differences: bool = True
    draws: int = 400
    route: str | None = None

    def __post_init__(self) -> None:
        self.draws = whole(self.draws, "draws", 0)
        if self.draws == 1:
            raise InputError(say("{} must be 0, for no standard error, or at least 2.", Arg("draws")))
        if self.formula is not None and (self.additive or not isinstance(self.formula, str)):
            raise InputError(
                say("Give {} as text, and without {}, which it would replace.", Arg("formula"), Arg("additive", True))
            )
        if self.reference is not None and not self.differences:
            raise InputError(
                say("A reference option has no use with {}. Leave one of them out.", Arg("differences", False))
            )
        if self.route not in (None, "rpy2", "rscript"):
            raise unknown("route", self.route, ("rpy2", "rscript"))

    @property
    def name(self) -> str:
        return "gam-additive" if self.additive else "gam"

    @property
    def _names_options(self) -> bool:  # type: ignore[override]
        return self.reference is not None or not self.differences

    def _for_inputs(self) -> "GAM":
        return replace(self, formula=None)  # a formula names the study's summaries

    def _formula(self, y: Predictors, notes: dict[str, str]) -> tuple[str, list[bool]]:
        """The default formula, and which columns are factors."""
        rows, distinct = len(y.columns[0]), [len(np.unique(column)) for column in y.columns]
        factor = [coded or count < 3 for coded, count in zip(y.categorical, distinct, strict=True)]
        smooth = {f"x{k + 1}": count for k, count in enumerate(distinct) if not factor[k]}
        groups = {f"x{k + 1}": count for k, count in enumerate(distinct) if factor[k]}
        if few := [name for name, count, f in zip(y.names, distinct, factor, strict=True) if f or count < 5]:
            notes["basis"] = say("The GAM's basis was reduced to suit columns with few values: {}.", listing(few))
        room = min(rows - 1, MOST_COEFFICIENTS)
        usual = 4 if len(y.columns) == 4 else 5
        if not self.additive and len(y.columns) <= 4:
            for k in range(usual, 2, -1):
                sizes = [min(k, count) for count in smooth.values()]
                if prod(sizes) * prod(groups.values()) <= room:
                    if k < usual:
                        notes["smaller"] = (
                            f"The usual tensor basis has too many coefficients here, so k = {k} was used."
                        )
                    return _tensor_formula(list(smooth), sizes, list(groups)), factor
        if not self.additive:
            notes["smaller"] = (
                f"A tensor product of these {len(y.columns)} columns is too large, so the GAM is a sum of one-column "
                "smooths and cannot see interactions."
            ) + advice(" Name those that matter in {}.", _FORMULA)
        for k in (5, 4, 3):
            sizes = [min(k, count) for count in smooth.values()]
            if len(smooth) <= MOST_SMOOTHS and 1 + sum(size - 1 for size in (*sizes, *groups.values())) <= room:
                if k < 5:
                    notes["fewer"] = f"There are too few rows for the usual basis, so k = {k} was used."
                terms = [f'te({name}, bs = "cr", k = {size})' for name, size in zip(smooth, sizes, strict=True)]
                return " + ".join([*groups, *terms]), factor
        problem = (
            f"A GAM of {len(y.columns)} columns on {rows:,} rows is too large (at most {MOST_SMOOTHS} smooths and "
            f"{room} coefficients)."
        )
        smaller, guided = advice(", a smaller {}", _FORMULA), advice(", or {}", Arg("method", "guided"))
        raise InputError(say("{} Use fewer columns{}{}.", problem, smaller, guided))

    def _mgcv(
        self, targets: Array, y: Predictors, full: bool, seen: Array | None = None
    ) -> tuple[Any, dict[str, str], dict[str, str]]:
        import r_bridge

        notes: dict[str, str] = {}
        if self.formula is None:
            y, notes = _independent(y)
            formula, factor = self._formula(y, notes)
        else:
            formula, factor = _translate(self.formula, y.names), list(y.categorical)
        try:
            fit = r_bridge.fit_gam(
                targets, np.column_stack(y.columns), factor, formula, full=full, route=self.route, seen=seen
            )
        except r_bridge.FitError as error:
            change = say(" Change the {} or use {}.", Arg("formula"), Arg("method", "guided"))
            raise InputError(say("mgcv could not fit the GAM: {}.{}", error, either(change, USE_GUIDED))) from None
        except r_bridge.NoRpy2 as reason:
            remedy = advice(" Leave {} out, or run `voi doctor`.", Arg("route"))
            raise r_bridge.RUnavailable(
                say("{} cannot be used ({}).{}", Arg("route", "rpy2"), reason, remedy)
            ) from None

        def named(text: str) -> str:
            return re.sub(r"\bx(\d+)\b", lambda match: f"`{y.names[int(match[1]) - 1]}`", text)

        notes |= {f"mgcv: {message}": f"mgcv: {named(message)}" for message in fit.messages}
        return fit, notes, {"route": fit.route, "formula": named(formula), "R": fit.versions}

    def _fit(self, x: Array, y: Predictors, rng: np.random.Generator) -> Fit:
        fit, notes, details = self._mgcv(x, y, False)
        return Fit(fit.fitted, np.maximum(fit.leverage.mean(axis=1) - 1 / len(x), 0), notes=notes, details=details)

    def _predict_rest(self, x: Array, y: Predictors, seen: Array) -> Array:
        return self._mgcv(x, y, False, seen)[0].fitted[~seen]

    def _reference(self, options: tuple[str, ...]) -> int:
        if isinstance(self.reference, str):
            if self.reference not in options:
                raise unknown("reference option", self.reference, options)
            return options.index(self.reference)
        position = whole(self.reference or 0, "reference", 0)
        if position >= len(options):
            raise InputError(
                say("{} must be an option's name, or a position from 0 to {}.", Arg("reference"), len(options) - 1)
            )
        return position

    def _run(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        # The user's formula may name any column, so none is left out.
        return super()._run(outputs, y, rng) if self.formula is None else self._estimate(outputs, y, rng)

    def _estimate(self, outputs: Outputs, y: Predictors, rng: np.random.Generator) -> Estimate:
        outputs = outputs.collapsed()
        reference, own = self._reference(outputs.options), np.eye(outputs.rivals + 1)
        fitted_options = np.delete(own, reference, axis=1) if self.differences else own
        subtracted = outputs.parts if not self.differences else [p - p[:, [reference]] for p in outputs.parts]
        targets = np.hstack([part @ fitted_options for part in subtracted])
        to_x = np.kron(np.eye(len(outputs.parts)), (fitted_options[1:] - fitted_options[0]).T)
        fit, notes, details = self._mgcv(targets, y, self.draws > 0)

        fitted = fit.fitted @ to_x
        explained = 1 - np.mean((targets - fit.fitted).var(axis=0) / np.maximum(targets.var(axis=0), 1e-300))
        term = TermSummary(details["formula"], "mgcv", float(fit.leverage.sum(axis=0).mean() - 1), float(explained))
        found = Estimate(
            plug_in(outputs, fitted),
            np.full(len(outputs.wtp), np.nan),
            changes=follow(outputs, fitted).changes,
            shown=Shown.of(outputs.options, outputs.x, fitted, (term,)),
            notes=notes,
            details=details,
        )
        if self.draws:
            # The fits share their rows, so their errors are correlated as their residuals are.
            residual = standardise(targets - fit.fitted)
            roots, mix = [matrix_root(covariance) for covariance in fit.covariances], matrix_root(residual.T @ residual)
            mix /= np.sqrt(len(residual))
            normal = rng.normal(size=(self.draws, len(roots[0]), len(roots))) @ mix
            shifts = np.einsum("jab,dbj->daj", roots, normal) @ to_x
            centre, design = sideways(fitted), sideways(fit.design)
            values = [plug_in(outputs, (centre + shift.T @ design).T) for shift in shifts]
            # Drawing coefficients keeps the rows fixed. That they are a sample adds this.
            of_rows = follow(outputs, fitted, fitted).gain.variance
            return found.but(sampling=np.var(values, axis=0, ddof=1), extra=of_rows)
        return found
