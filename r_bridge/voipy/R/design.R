# The Python result behind a data frame from evsi() or enbs().
restored <- function(table) {
  if (!is.null(attr(table, "arguments"))) {
    return(do.call(run, c(list("enbs", restored(attr(table, "evsi"))), attr(table, "arguments"))))
  }
  voi()
  result <- if (!is.null(attr(table, "stored"))) readable(bridge()$load(attr(table, "stored")))
  if (is.null(result) || !identical(sort(from_frame(result$to_frame())$estimate), sort(table$estimate))) {
    stop("This needs the data frame from evsi(), whole and unchanged.", call. = FALSE)
  }
  result
}

enbs <- function(evsi, ...) {
  arguments <- list(...)
  if (is.function(arguments[["delay"]])) {
    delay <- arguments[["delay"]]
    arguments[["delay"]] <- function(n) as.numeric(delay(if (is.numeric(n)) n else reticulate::py_to_r(n)))
  }
  # The diagnostics are those of the EVSI, and were raised with it.
  table <- suppressWarnings(from_result(restored(structure(list(), evsi = evsi, arguments = arguments))))
  message(paste(attr(table, "best")$verdict, collapse = "\n"))
  structure(table, evsi = evsi, arguments = arguments)
}

population_value <- function(per_person, ...) {
  if (!is.numeric(per_person)) stop("per_person must be numbers, such as result$estimate.", call. = FALSE)
  per_person * reticulate::py_to_r(run("population_value", 1, ...))
}
