reading_arguments <- function(path, ...) c(list(path = path), named_as_lists(list(...), c("where", "options")))

read_psa <- function(path = NULL, ...) {
  psa <- do.call(run, c("read_psa", reading_arguments(path, ...)))
  table <- function(name) {
    frame <- reticulate::py_get_attr(psa, name)
    if (!inherits(frame, "python.builtin.NoneType")) from_frame(frame)
  }
  origin <- lapply(reticulate::py_to_r(bridge()$origin(psa)), unlist)
  message(paste(origin$notes, collapse = "\n"))
  parts <- list(net_benefit = table("net_benefit"), c = table("costs"), e = table("effects"), inputs = table("inputs"))
  structure(Filter(Negate(is.null), c(parts, origin)), class = "voi_psa", record = table("record"))
}

readings <- function(path, ...) {
  found <- do.call(run, c("readings", reading_arguments(path, ...)))
  each <- lapply(seq_len(reticulate::py_len(found)) - 1L, function(k) {
    one <- reticulate::py_to_r(bridge()$reading(reticulate::py_get_item(found, k)))
    message(k + 1, ". ", one$text)
    list(arguments = one$arguments, means = from_columns(one$means))
  })
  invisible(each)
}

report <- function(outputs, path, inputs = NULL, pars = NULL, design = NULL, ..., groups = NULL) {
  arguments <- list(as_outputs(outputs, inputs, TRUE), path, pars = as_groups(pars), groups = as_groups(groups),
                    design = if (!is.null(design)) restored(design))
  do.call(run, c("report", arguments, named_as_lists(list(...), "labels")))
  invisible(path)
}

incremental <- function(outputs) from_frame(run("incremental", as_outputs(outputs)))

acceptability <- function(outputs, wtp = NULL) from_frame(run("acceptability", as_outputs(outputs), wtp = wtp))
