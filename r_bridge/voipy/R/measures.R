own_inputs <- function(outputs, inputs, pars = NULL) {
  if (is.null(inputs) && inherits(outputs, "voi_psa")) inputs <- outputs[["inputs"]]
  lone <- is.atomic(inputs) && !is.null(inputs) && is.null(dim(inputs)) && length(unlist(pars)) == 1
  if (lone) structure(data.frame(inputs), names = unlist(pars)) else inputs
}

evpi <- function(outputs, wtp = NULL, nsim = NULL) {
  table <- from_result(run("evpi", as_outputs(first_rows(outputs, nsim)), wtp = wtp), "evpi")
  if (is.null(table$k)) class(table) <- c("voipy_number", class(table))
  table
}

measured <- function(name, column, outputs, inputs, nsim, verbose, check, arguments) {
  outputs <- first_rows(outputs, nsim)
  inputs <- first_rows(inputs, nsim)
  if (endsWith(name, "var")) {
    weights <- Find(Negate(is.null), list(arguments[["weights"]], weights_of(outputs), weights_of(inputs)))
    arguments$weights <- as_table(first_rows(weights, nsim))
  }
  given <- if (endsWith(name, "var")) as_table(outputs) else as_outputs(outputs, inputs)
  if (isTRUE(verbose)) arguments$progress <- TRUE
  result <- do.call(run, c(list(name, given, inputs = as_table(inputs, TRUE)), arguments))
  table <- from_result(result, column)
  if (isTRUE(check)) attr(table, "fits") <- lapply(reticulate::py_to_r(invoke(bridge()$fits, result)), from_columns)
  if (name == "evsi") {
    attr(table, "stored") <- reticulate::py_to_r(bridge()$dump(result))
    table$participants <- attr(table, "details")$participants
  }
  table
}

partial <- function(name) {
  function(outputs, inputs = NULL, pars = NULL, method = NULL, se = TRUE, B = NULL, nsim = NULL,
           verbose = FALSE, check = FALSE, ...) {
    inputs <- own_inputs(outputs, inputs, pars)
    arguments <- c(list(pars = as_groups(pars)), with_method(method, B, list(...), colnames(inputs)))
    measured(name, "evppi", outputs, inputs, nsim, verbose, check, arguments)
  }
}

evppi <- partial("evppi")

evppivar <- partial("evppivar")

is_study <- function(value) is.character(value) && is.null(dim(value)) || inherits(value, c("voi_spec", "function"))

sampled <- function(name) {
  function(outputs, summaries = NULL, inputs = NULL, study = NULL, n = NULL, pars = NULL, ..., datagen_fn = NULL,
           pars_datagen = NULL, aux_pars = NULL, method = NULL, likelihood = NULL, se = TRUE, B = NULL,
           nsim = NULL, verbose = FALSE, check = FALSE) {
    if (is_study(inputs) && is.null(study)) { # in the package voi, the inputs come second and the study third
      study <- inputs
      inputs <- NULL
    }
    if (is.null(study) && is.null(datagen_fn)) {
      if (!is.null(pars)) stop("pars names the inputs that a study informs. Give study or datagen_fn too.",
                               call. = FALSE)
    } else {
      if (is.null(inputs)) {
        inputs <- summaries
        summaries <- NULL
      }
      inputs <- own_inputs(outputs, inputs, pars)
      if (is.null(n)) n <- 100
    }
    arguments <- peer_study(study, pars, n, method, B, list(...), datagen_fn, pars_datagen, aux_pars, likelihood)
    if (inherits(arguments$study, "voi_spec")) arguments$study <- build(arguments$study, inputs)
    arguments <- c(arguments, list(summaries = as_table(first_rows(summaries, nsim)), n = n))
    measured(name, "evsi", outputs, inputs, nsim, verbose, check, arguments)
  }
}

evsi <- sampled("evsi")

evsivar <- sampled("evsivar")

compare <- function(outputs, summaries = NULL, inputs = NULL, pars = NULL, html = NULL, ..., study = NULL, n = NULL,
                    file = NULL, currency = "") {
  if ((!is.null(pars) || !is.null(study)) && is.null(inputs)) {
    inputs <- own_inputs(outputs, summaries)
    summaries <- NULL
  }
  if (!is.null(study)) study <- build(if (is.character(study)) built_in(study, pars, NULL) else as_study(study, pars),
                                      inputs)
  result <- run("compare", as_outputs(outputs, inputs), summaries = as_table(summaries), inputs = as_table(inputs,
                                                                                                           TRUE),
                pars = if (is.null(study)) as_groups(pars), study = study, n = n, ...)
  if (!is.null(html)) invoke(result$to_html, html, currency = currency)
  if (!is.null(file)) invoke(result$save, file, currency = currency)
  table <- from_result(result)
  message(attr(table, "verdict"))
  table
}
