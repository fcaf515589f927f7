# From Python to R: results are data frames, with the columns of the package voi after our own.

from_columns <- function(columns) {
  plain <- lapply(columns, function(column) {
    if (is.list(column)) column <- unlist(lapply(column, function(x) if (is.null(x)) NA_real_ else x))
    if (is.double(column)) replace(column, is.nan(column), NA) else column
  })
  data.frame(plain, check.names = FALSE)
}

from_frame <- function(frame) from_columns(contents(frame))

# The diagnostics are raised as warnings, and kept with the rest as attributes.
from_result <- function(result, column = NULL) {
  parts <- contents(result)
  tables <- c("ceiling", "best", "details", "held_out", "turning_points")
  tables <- Filter(function(name) !is.null(names(parts[[name]])), tables) # in access(), best is a column
  table_of <- function(part) {
    if (!is.null(part)) from_columns(part[setdiff(names(part), c("diagnostics", "settings", "verdict", tables))])
  }
  table <- table_of(parts)
  if (!is.null(column)) table[[column]] <- table$estimate
  if (!all(is.na(table$wtp))) table$k <- table$wtp
  # A column outlives the attributes, which transform() and write.csv() drop.
  if (!is.null(table$estimate)) table$unit <- parts[["settings"]][["unit"]]
  diagnostics <- as.character(unlist(parts[["diagnostics"]]))
  for (note in setdiff(diagnostics, python$warned)) warning(note, call. = FALSE)
  extras <- c(parts[c("settings", "verdict")], lapply(parts[intersect(tables, names(parts))], table_of))
  attributes(table) <- c(attributes(table), list(diagnostics = diagnostics), Filter(Negate(is.null), extras))
  structure(table, class = c("voipy", "data.frame"))
}

`[.voipy` <- function(x, ...) {
  part <- NextMethod()
  if (!is.data.frame(part)) return(part)
  kept <- c("settings", "stored", "fits")
  attributes(part)[intersect(kept, names(attributes(x)))] <- attributes(x)[intersect(kept, names(attributes(x)))]
  class(part) <- setdiff(class(part), "voipy_number")
  part
}

print.voipy <- function(x, digits = 4, ...) {
  table <- as.data.frame(x)
  twins <- c(evpi = "estimate", evppi = "estimate", evsi = "estimate", k = "wtp", sd = "se", pce = "chance_pays")
  repeated <- vapply(names(twins), function(name) identical(table[[name]], table[[twins[[name]]]]), TRUE)
  empty <- vapply(table, function(column) nrow(table) > 0 && all(is.na(column) | column %in% ""), TRUE)
  print(table[!names(table) %in% names(twins)[repeated] & !empty], digits = digits, ...)
  writeLines(strwrap(attr(x, "settings")[["adjustment"]]))
  invisible(x)
}

# The package voi gives the EVPI of net benefits as a bare number, so scripts do arithmetic on it.
bare <- function(x) if (inherits(x, "voipy_number")) x$estimate else x

Ops.voipy_number <- function(e1, e2) if (missing(e2)) get(.Generic)(bare(e1)) else get(.Generic)(bare(e1), bare(e2))

Math.voipy_number <- function(x, ...) get(.Generic)(bare(x), ...)

Summary.voipy_number <- function(..., na.rm = FALSE) {
  do.call(.Generic, c(lapply(list(...), bare), na.rm = na.rm))
}

as.double.voipy_number <- function(x, ...) bare(x)

all.equal.voipy_number <- function(target, current, ...) {
  if (is.data.frame(current)) NextMethod() else all.equal(bare(target), current, ...)
}

utils::globalVariables(".Generic")
