# A meta-analysis, scenarios, subgroups, current use, price and sets of inputs.

joined <- function(constructor, parts, proportions, ...) {
  if (is.null(names(parts)) || anyDuplicated(names(parts)) || is.data.frame(parts) || inherits(parts, "voi_psa")) {
    stop("Give a list with a PSA for each, under a name of its own.", call. = FALSE)
  }
  each <- lapply(parts, function(part) {
    as_outputs(part, if (is.list(part) && !is.data.frame(part)) part[["inputs"]], whole = TRUE)
  })
  from_psa(invoke(voi()$PSA[[constructor]], each, as.list(proportions), ...))
}

from_scenarios <- function(scenarios, probabilities, inputs_differ = FALSE, borrow_inputs = FALSE) {
  joined("from_scenarios", scenarios, probabilities, inputs_differ = inputs_differ, borrow_inputs = borrow_inputs)
}

from_subgroups <- function(subgroups, shares) joined("from_subgroups", subgroups, shares)

from_effect <- function(odds_ratio = NULL, risk_ratio = NULL, difference = NULL, baseline = NULL, unit = "event",
                        mcd = 0, lower_is_better = TRUE, rows = 10000, rng = 0) {
  from_psa(invoke(voi()$PSA$from_effect, odds_ratio = odds_ratio, risk_ratio = risk_ratio, difference = difference,
                  baseline = baseline, unit = unit, mcd = mcd, lower_is_better = lower_is_better, rows = rows,
                  rng = rng))
}

# The subgroups are kept beside it, since each may have its own spend.
pooled <- function(psa) {
  whole <- from_psa(invoke(as_outputs(psa, whole = TRUE)$pooled))
  structure(whole, pooled = list(from = psa, as = c(unclass(whole))))
}

# The PSA that pooled() was given, unless its result has been edited since.
unpooled <- function(psa) {
  kept <- attr(psa, "pooled", exact = TRUE)
  if (!is.null(kept) && identical(c(unclass(psa)), kept$as)) kept$from
}

with_terms <- function(psa, qaly_weight = 1, discounts = NULL) {
  if (!is.null(discounts) && is.null(names(discounts))) stop("Give each discount its option's name.", call. = FALSE)
  if (!is.null(unpooled(psa))) return(pooled(with_terms(unpooled(psa), qaly_weight, discounts)))
  agreed <- lapply(discounts, function(one) {
    if (!is.list(one)) stop('Give each discount as a list, as in list(new = list("drug", 0.3)).', call. = FALSE)
    one[[1]] <- as_price(list(spend = one[[1]]), psa)$spend
    unname(one)
  })
  given <- as_outputs(psa, if (is.list(psa) && !is.data.frame(psa)) psa[["inputs"]], whole = TRUE)
  from_psa(invoke(given$with_terms, qaly_weight = qaly_weight, discounts = if (length(agreed)) agreed))
}

value_of_stratifying <- function(psa, wtp = NULL) from_result(run("value_of_stratifying", as_outputs(psa), wtp = wtp))

# Shares that are named by option, or a list of those that is named by subgroup.
as_use <- function(use) {
  if (anyDuplicated(names(use))) stop("The shares name the same option twice. Give each once.", call. = FALSE)
  if (is.list(use)) lapply(use, as_use) else if (is.numeric(use) && !is.null(names(use))) as.list(use) else use
}

value_of_implementation <- function(psa, current, wtp = NULL) {
  from_result(run("value_of_implementation", as_outputs(psa), current = as_use(current), wtp = wtp))
}

best_groups <- function(outputs, inputs = NULL, ...) {
  inputs <- own_inputs(outputs, inputs)
  from_result(run("best_groups", as_outputs(outputs, inputs), inputs = as_table(inputs, TRUE), ...), "evppi")
}

# A named vector has a value for each subgroup, but only if there are subgroups: a column may have names too.
as_price <- function(price, outputs) {
  if (!is.null(unpooled(outputs))) outputs <- unpooled(outputs)
  for_each <- inherits(outputs, "voi_psa") && length(price[["spend"]]) == length(outputs[["shares"]])
  if (for_each) named_as_lists(price, "spend") else price
}

price_cuts <- function(outputs, option, spend, cuts = NULL, inputs = NULL, design = NULL, ...) {
  price <- as_price(list(option = option, spend = spend, cuts = cuts), outputs)
  arguments <- list(as_outputs(outputs, inputs, TRUE), design = if (!is.null(design)) restored(design), ...)
  table <- do.call(run, c("price_cuts", arguments, price))
  about <- contents(table$attrs)
  message(paste(about$findings, collapse = "\n"))
  points <- do.call(rbind, lapply(about$turning_points, from_columns))
  structure(from_frame(table), findings = unlist(about$findings), turning_points = points)
}
