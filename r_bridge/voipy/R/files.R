reading_arguments <- function(path, ...) {
  mappings <- c("where", "options", "subgroups", "shares", "scenarios", "probabilities")
  arguments <- named_as_lists(list(...), mappings)
  of_a_part <- function(own) if (is.list(own)) named_as_lists(own, mappings) else own
  for (name in intersect(names(proportions_of), names(Filter(is.list, arguments)))) {
    arguments[[name]] <- lapply(arguments[[name]], of_a_part)
  }
  c(list(path = path), arguments)
}

# A PSA as plain lists, which can be saved. One that joins others holds those, and no outputs of its own.
from_psa <- function(psa) {
  table <- function(name) {
    frame <- reticulate::py_get_attr(psa, name)
    if (!inherits(frame, "python.builtin.NoneType")) from_frame(frame)
  }
  origin <- lapply(reticulate::py_to_r(bridge()$origin(psa)), unlist)
  inputs <- table("inputs")
  if (!is.null(origin[["probabilities"]])) inputs$scenario <- factor(inputs$scenario, names(origin$probabilities))
  kind <- if (!is.null(origin[["shares"]])) "subgroups" else if (!is.null(origin[["probabilities"]])) "scenarios"
  parts <- if (is.null(kind)) {
    list(net_benefit = table("net_benefit"), c = table("costs"), e = table("effects"))
  } else {
    labels <- names(origin[[proportions_of[[kind]]]])
    each <- lapply(labels, function(label) from_psa(reticulate::py_get_item(psa[[kind]], label)))
    structure(list(structure(each, names = labels)), names = kind)
  }
  parts <- Filter(Negate(is.null), c(parts, list(inputs = inputs), origin))
  structure(parts, class = "voi_psa", record = table("record"))
}

read_psa <- function(path = NULL, ...) {
  psa <- from_psa(do.call(run, c("read_psa", reading_arguments(path, ...))))
  message(paste(psa$notes, collapse = "\n"))
  psa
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

report <- function(outputs, path, inputs = NULL, pars = NULL, design = NULL, ..., groups = NULL, price = NULL,
                   current = NULL) {
  arguments <- list(as_outputs(outputs, inputs, TRUE), path, pars = as_groups(pars), groups = as_groups(groups),
                    design = if (!is.null(design)) restored(design), current = as_use(current),
                    price = if (!is.null(price)) as_price(as.list(price), outputs))
  do.call(run, c("report", arguments, named_as_lists(by_year(list(...)), "labels")))
  invisible(path)
}

incremental <- function(outputs) from_frame(run("incremental", as_outputs(outputs)))

acceptability <- function(outputs, wtp = NULL) from_frame(run("acceptability", as_outputs(outputs), wtp = wtp))

print.voi_psa <- function(x, ...) {
  writeLines(reticulate::py_to_r(module("builtins")$repr(suppressWarnings(as_outputs(x, whole = TRUE)))))
  invisible(x)
}

# In a process of its own, so that R's interrupt stops it and its uploads are deleted.
app <- function(files = character(), port = 0, browser = TRUE) {
  arguments <- c("-m", "voi", "app", "--port", shQuote(format(port)), if (!browser) "--no-browser")
  paths <- shQuote(normalizePath(files, mustWork = FALSE))
  status <- system2(setup_voi(), c(arguments, paths))
  if (status == 2) stop("The app did not start, for the reason above.", call. = FALSE)
  invisible()
}
