# The Python result behind a data frame from evsi(), enbs() or best_design().
restored <- function(table) {
  if (!is.null(attr(table, "design"))) {
    if (reticulate::py_is_null_xptr(attr(table, "design"))) {
      stop("A searched design goes into a report in the session that made it. Run ",
           if (is.null(table[["choice"]])) "best_design()" else "access()", " again.", call. = FALSE)
    }
    return(attr(table, "design"))
  }
  if (!is.null(attr(table, "arguments"))) {
    return(do.call(run, c(list("enbs", restored(attr(table, "evsi"))), attr(table, "arguments"))))
  }
  needed <- c("measure", "pars", "n", "wtp", "method", "estimate", "se")
  if (!all(needed %in% names(table)) || !all(table$measure == "EVSI")) {
    stop("This needs the data frame from evsi(), with its columns ", toString(needed), ".", call. = FALSE)
  }
  if (anyNA(table$n)) return(invoke(bridge()$load, attr(table, "stored")))
  if (!is.null(table[["evsi"]]) && !identical(table[["evsi"]], table$estimate)) {
    stop("The columns evsi and estimate differ. Change both, or neither.", call. = FALSE)
  }
  bridge_table <- as_table(as.data.frame(table)[intersect(c(needed, "participants", "unit"), names(table))])
  invoke(bridge()$evsi_of, bridge_table, stored = attr(table, "stored"))
}

# A population that is named by years changes over time. With other names or none, each number is a case of its own.
by_year <- function(arguments) {
  one <- function(people) {
    if (is.list(people) && is.null(names(people))) return(lapply(people, one))
    years <- suppressWarnings(as.numeric(names(people)))
    if (all(is.na(years))) return(people)
    if (anyDuplicated(names(people))) stop("population has the same year twice. Give each once.", call. = FALSE)
    as.list(people)
  }
  if (!is.null(arguments[["population"]])) arguments[["population"]] <- one(arguments[["population"]])
  arguments
}

# A function of n gets a number, and a named vector gives a value for each arm.
as_plan <- function(arguments) {
  if (is.function(delay <- arguments[["delay"]])) {
    arguments[["delay"]] <- function(n) as.numeric(delay(if (is.numeric(n)) n else reticulate::py_to_r(n)))
  }
  # Arms may be called low and high too, but then there are three or more.
  is_range <- function(cost) {
    length(cost) == 2 && any(names(cost) %in% c("low", "high", "lower", "upper", "2.5%", "min"))
  }
  by_arm <- Filter(function(name) !is_range(arguments[[name]]), c("cost_per_participant", "cost_per_cluster"))
  arguments[["meanwhile"]] <- as_use(arguments[["meanwhile"]])
  named_as_lists(by_year(arguments), c(by_arm, "arm_options"))
}

from_design <- function(result) {
  table <- from_result(result)
  best <- attr(table, "best")
  keys <- intersect(c("study", "population", "horizon", "discount", "wtp"), names(best))
  case <- function(rows) do.call(paste, rows[keys])
  table[c("sd", "pce")] <- list(table$se, table$chance_pays)
  table[c("enbsmax", "nmax")] <- best[match(case(table), case(best)), c("enbs", "n")]
  message(attr(table, "verdict"))
  table
}

enbs <- function(evsi, costs_setup, costs_pp, pop, time, dis = 0.035, smooth = FALSE, smooth_df = NULL, pcut = 0.05,
                 ...) {
  theirs <- intersect(names(match.call()), setdiff(names(formals()), c("evsi", "...")))
  if (length(theirs)) {
    if (...length()) {
      stop(toString(theirs), " follow the package voi, and cannot be mixed with ", toString(names(list(...))),
           ". See ?enbs.", call. = FALSE)
    }
    return(peer_enbs(evsi, costs_setup, costs_pp, pop, time, dis, pcut, smooth, smooth_df))
  }
  arguments <- as_plan(list(...))
  result <- restored(structure(list(), evsi = evsi, arguments = arguments))
  # Doubts about the plan have just been raised, and the other diagnostics were raised with the EVSI.
  structure(suppressWarnings(from_design(result)), evsi = evsi, arguments = arguments)
}

# Two numbers are a range, and a list or a longer vector has the values to try.
as_vary <- function(vary) {
  lapply(vary, function(values) {
    if (is.numeric(values) && length(values) == 2) reticulate::tuple(values[[1]], values[[2]]) else as.list(values)
  })
}

# The arguments that name one study or several candidates, each with its plan.
as_studies <- function(study, inputs, pars, vary, ...) {
  one <- function(study, pars = NULL, vary = NULL, ...) {
    study <- build(if (is.character(study)) built_in(study, pars, NULL) else as_study(study, pars), inputs)
    Filter(Negate(is.null), c(list(study = study, vary = if (!is.null(vary)) as_vary(vary)), as_plan(list(...))))
  }
  if (is_study(study) || !is.list(study)) return(one(study, pars, vary, ...))
  if (is.null(names(study))) stop("Give each candidate study a name.", call. = FALSE)
  each <- lapply(study, function(own) do.call(one, if (is_study(own)) list(own) else own))
  c(list(study = each, vary = if (!is.null(vary)) as_vary(vary)), as_plan(list(...)))
}

best_design <- function(outputs, study, inputs = NULL, pars = NULL, vary = NULL, ...) {
  inputs <- own_inputs(outputs, inputs)
  given <- list("best_design", as_outputs(outputs, inputs), inputs = as_table(inputs, TRUE))
  result <- do.call(run, c(given, as_studies(study, inputs, pars, vary, ...)))
  structure(from_design(result), design = result)
}

access <- function(outputs, study, option, spend = NULL, cuts = NULL, inputs = NULL, pars = NULL, ...) {
  price <- as_price(list(option = option, spend = spend, cuts = cuts), outputs)
  studies <- as_studies(study, own_inputs(outputs, inputs), pars, NULL, ...)
  result <- do.call(run, c(list("access", as_outputs(outputs, inputs, TRUE)), price, studies))
  table <- from_result(result)
  message(attr(table, "verdict"))
  structure(table, design = result)
}

size_for_power <- function(study, difference, inputs = NULL, ..., weights = NULL) {
  if (inherits(inputs, "voi_psa")) {
    if (is.null(weights)) weights <- inputs[["weights"]]
    inputs <- inputs[["inputs"]]
  }
  if (is.null(weights)) weights <- weights_of(inputs)
  action <- build(study, inputs)$size_for_power
  reticulate::py_to_r(invoke(action, difference, inputs = as_table(inputs, TRUE), weights = as_table(weights), ...))
}

population_value <- function(per_person, ...) {
  per_person <- bare(per_person)
  if (!is.numeric(per_person)) stop("per_person must be numbers, such as result$estimate.", call. = FALSE)
  per_person * reticulate::py_to_r(do.call(run, c(list("population_value", 1), by_year(list(...)))))
}
