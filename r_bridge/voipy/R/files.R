read_psa <- function(path = NULL, ...) {
  psa <- run("read_psa", path = path, ...)
  table <- function(name) {
    frame <- reticulate::py_get_attr(psa, name)
    if (!inherits(frame, "python.builtin.NoneType")) from_frame(frame)
  }
  notes <- unlist(reticulate::py_to_r(psa$notes))
  message(paste(notes, collapse = "\n"))
  parts <- list(net_benefit = table("net_benefit"), c = table("costs"), e = table("effects"), inputs = table("inputs"),
                k = unlist(reticulate::py_to_r(reticulate::py_get_attr(psa, "_wtp"))), notes = notes,
                files = vapply(reticulate::iterate(module("builtins")$map(module("os")$fspath, psa$`_sources`),
                                                   simplify = FALSE), function(x) as.character(x), ""))
  structure(Filter(Negate(is.null), parts), class = "voi_psa")
}

report <- function(outputs, path, inputs = NULL, pars = NULL, design = NULL, ...) {
  given <- as_outputs(outputs)
  psa <- readable(module("voi._data.psa")$as_psa(given))
  inputs <- own_inputs(outputs, inputs)
  if (!is.null(inputs)) {
    psa <- run("PSA", net_benefit = psa$net_benefit, costs = psa$costs, effects = psa$effects, inputs = inputs)
  }
  if (inherits(outputs, "voi_psa")) psa$`_with`(notes = as.list(outputs$notes), `_sources` = as.list(outputs$files))
  run("report", psa, path, pars = as_groups(pars), design = if (!is.null(design)) restored(design), ...)
  invisible(path)
}

incremental <- function(outputs) {
  table <- run("incremental", as_outputs(outputs))
  from_frame(table)
}

acceptability <- function(outputs, wtp = NULL) {
  table <- run("acceptability", as_outputs(outputs), wtp = wtp)
  from_frame(table)
}
