read_psa <- function(path = NULL, ...) {
  psa <- run("read_psa", path = path, ...)
  table <- function(name) {
    frame <- reticulate::py_get_attr(psa, name)
    if (!inherits(frame, "python.builtin.NoneType")) from_frame(frame)
  }
  origin <- lapply(reticulate::py_to_r(bridge()$origin(psa)), unlist)
  message(paste(origin$notes, collapse = "\n"))
  parts <- c(list(net_benefit = table("net_benefit"), c = table("costs"), e = table("effects"), inputs = table("inputs")),
             origin)
  structure(Filter(Negate(is.null), parts), class = "voi_psa")
}

report <- function(outputs, path, inputs = NULL, pars = NULL, design = NULL, ...) {
  read <- if (inherits(outputs, "voi_psa")) outputs
  given <- as_outputs(outputs)
  psa <- readable(bridge()$with_origin(given, own_inputs(outputs, inputs), as.list(read$notes), as.list(read$files)))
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
