own_inputs <- function(outputs, inputs) {
  as_table(if (is.null(inputs) && inherits(outputs, "voi_psa")) outputs[["inputs"]] else inputs)
}

evpi <- function(outputs, wtp = NULL) from_result(run("evpi", as_outputs(outputs), wtp = wtp))

evppi <- function(outputs, inputs = NULL, pars = NULL, ...) {
  from_result(run("evppi", as_outputs(outputs), inputs = own_inputs(outputs, inputs), pars = as_groups(pars), ...))
}

evppivar <- function(outputs, inputs, pars = NULL, ...) {
  from_result(run("evppivar", as_table(outputs), as_table(inputs), pars = as_groups(pars), ...))
}

sampled <- function(name, convert, outputs, summaries, inputs, study, n, pars, ...) {
  if (!is.null(study) && is.null(inputs)) {  # as in R's voi, the inputs may come second
    inputs <- summaries
    summaries <- NULL
  }
  if (is.null(study) && !is.null(pars)) stop("pars names the inputs that a study informs. Give study too.", call. = FALSE)
  inputs <- if (is.null(study)) as_table(inputs) else own_inputs(outputs, inputs)
  run(name, convert(outputs), summaries = as_table(summaries), inputs = inputs, study = as_study(study, pars), n = n, ...)
}

evsi <- function(outputs, summaries = NULL, inputs = NULL, study = NULL, n = NULL, pars = NULL, ...) {
  result <- sampled("evsi", as_outputs, outputs, summaries, inputs, study, n, pars, ...)
  structure(from_result(result), stored = reticulate::py_to_r(bridge()$dump(result)))
}

evsivar <- function(outputs, summaries = NULL, inputs = NULL, study = NULL, n = NULL, pars = NULL, ...) {
  from_result(sampled("evsivar", as_table, outputs, summaries, inputs, study, n, pars, ...))
}

compare <- function(outputs, summaries = NULL, inputs = NULL, pars = NULL, html = NULL, ...) {
  if (!is.null(pars) && is.null(inputs)) {
    inputs <- own_inputs(outputs, summaries)
    summaries <- NULL
  }
  result <- run("compare", as_outputs(outputs), summaries = as_table(summaries), inputs = as_table(inputs),
                pars = as_groups(pars), ...)
  if (!is.null(html)) readable(result$to_html(html))
  table <- from_result(result)
  message(attr(table, "verdict"))
  table
}

two_level <- function(name, outer, inner, se, ...) {
  voi()
  draw <- callback(function(rows, count, rng) with_seed(rng, function(seed) {
    drawn <- inner(outer(reticulate::py_to_r(rows)), reticulate::py_to_r(count))
    if (is.list(drawn)) reticulate::tuple(as_array(drawn[[1]]), as_array(drawn[[2]])) else as_array(drawn)
  }))
  # The outer draws stay in R: Python's outer step only passes their number on.
  result <- run(name, callback(function(rows, rng) rows), draw, se = se, ...)
  if (reticulate::py_to_r(result$settings)$reached) suppressWarnings(from_result(result)) else from_result(result)
}

nested_mc <- function(outer, inner, se, ...) two_level("nested_mc", outer, inner, se, ...)

multilevel_mc <- function(outer, inner, se, ...) two_level("multilevel_mc", outer, inner, se, ...)
