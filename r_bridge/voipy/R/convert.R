# Tables cross as plain lists, which every version of reticulate, NumPy and pandas can pass.

as_column <- function(column, name) {
  if (is.factor(column)) {
    codes <- as.integer(column) - 1L
    return(module("pandas")$Categorical$from_codes(as.list(replace(codes, is.na(codes), -1L)), as.list(levels(column))))
  }
  if (!is.null(dim(column)) && NCOL(column) > 1 || !(is.numeric(column) || is.logical(column) || is.character(column))) {
    stop("Column '", name, "' must hold one number or label in each row.", call. = FALSE)
  }
  values <- if (is.character(column)) enc2utf8(replace(column, is.na(column), "NA")) else as.numeric(column)
  if (length(values) == 1) as.list(values) else as.vector(values)
}

as_table <- function(table) {
  if (is.null(table) || inherits(table, "python.builtin.object")) return(table)
  voi()
  if (length(dim(table)) > 2) stop("A table needs rows and columns, and no third dimension.", call. = FALSE)
  if (!is.list(table) && is.null(dim(table))) table <- data.frame(value = table)
  columns <- if (is.list(table)) as.list(table) else lapply(seq_len(ncol(table)), function(k) table[, k])
  names <- if (is.list(table)) names(table) else colnames(table)
  if (length(unique(lengths(columns))) > 1) stop("The columns of a table need the same length.", call. = FALSE)
  # Unnamed columns are numbered from 1, as R users count them.
  if (is.null(names)) names <- as.character(seq_along(columns))
  labelled <- !is.null(rownames(table)) && (!is.data.frame(table) || .row_names_info(table) > 0)
  frame <- module("pandas")$DataFrame(
    structure(Map(as_column, columns, names), names = seq_along(columns)),
    index = if (labelled) as.list(rownames(table)) else module("pandas")$RangeIndex(1L, max(lengths(columns), 0L) + 1L)
  )
  frame$set_axis(as.list(enc2utf8(names)), axis = 1L)
}

as_outputs <- function(outputs) {
  if (!is.list(outputs) || is.data.frame(outputs)) return(as_table(outputs))
  outputs <- unclass(outputs)
  tables <- names(outputs)[vapply(outputs, function(part) length(dim(part)) == 2, TRUE)]
  if ("net_benefit" %in% tables) {
    return(run("PSA", net_benefit = as_table(outputs[["net_benefit"]]), inputs = as_table(outputs[["inputs"]])))
  }
  kept <- intersect(c("c", "e", "cost", "effectiveness", "parameters"), tables)
  if (!length(kept)) return(as_table(outputs))
  labels <- outputs[intersect(c("k", "interventions", "strategies"), names(outputs))]
  plain <- lapply(Filter(Negate(is.null), labels), function(part) as.list(as.vector(unname(unlist(part)))))
  reticulate::r_to_py(c(lapply(outputs[kept], as_table), plain))
}

# c("a", "b") is one group, and list("a", "b") is two.
as_groups <- function(pars) {
  group <- function(names) as.list(enc2utf8(as.character(names)))
  if (!is.list(pars)) return(if (!is.null(pars)) list(group(pars)))
  groups <- lapply(pars, function(names) group(unlist(names)))
  if (!is.null(names(pars))) {
    names(groups) <- ifelse(nzchar(names(pars)), names(pars), vapply(groups, paste, "", collapse = ", "))
    if (anyDuplicated(names(groups))) stop("Two groups in pars have the same label. Rename one.", call. = FALSE)
  }
  groups
}

as_argument <- function(value) {
  if (inherits(value, "python.builtin.object")) return(value)
  if (inherits(value, "voi_spec")) return(build(value))
  if (inherits(value, "formula")) return(paste(deparse(value), collapse = " "))
  if (is.list(value)) return(lapply(value, as_argument))
  if (is.factor(value)) return(as.character(value))
  if (is.atomic(value) && length(value) != 1) as.list(unname(value)) else if (is.atomic(value)) as.vector(value) else value
}

from_columns <- function(columns) {
  plain <- lapply(columns, function(column) unlist(lapply(column, function(x) if (is.null(x)) NA_real_ else x)))
  data.frame(plain, check.names = FALSE)
}

from_frame <- function(frame) from_columns(reticulate::py_to_r(bridge()$plain(frame)))

# A plain data frame, with the diagnostics raised as warnings and kept with the rest as attributes.
from_result <- function(result) {
  parts <- reticulate::py_to_r(result$to_dict())
  extras <- c("diagnostics", "settings", "ceiling", "verdict", "best")
  table_of <- function(part) if (!is.null(part)) from_columns(part[setdiff(names(part), extras)])
  diagnostics <- as.character(unlist(parts[["diagnostics"]]))
  for (note in diagnostics) warning(note, call. = FALSE)
  structure(table_of(parts), diagnostics = diagnostics, settings = parts[["settings"]], verdict = parts[["verdict"]],
            ceiling = table_of(parts[["ceiling"]]), best = if (!is.null(parts[["best"]])) from_columns(parts[["best"]]))
}
