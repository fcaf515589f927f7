# From R to Python. Tables cross as plain lists, which every version of reticulate, NumPy and pandas can pass.

bookkeeping <- c(".chain", ".iteration", ".draw", ".log_weight") # the posterior package's own columns

as_column <- function(column, name) {
  if (is.factor(column)) {
    codes <- as.list(replace(as.integer(column) - 1L, is.na(column), -1L))
    return(module("pandas")$Categorical$from_codes(codes, as.list(levels(column))))
  }
  if (!is_plain(column)) stop("Column '", name, "' must hold one number or label in each row.", call. = FALSE)
  values <- if (is.character(column)) enc2utf8(replace(column, is.na(column), "NA")) else as.numeric(column)
  if (length(values) == 1) as.list(values) else as.vector(values)
}

is_plain <- function(column) {
  NCOL(column) == 1 && (inherits(column, c("factor", "POSIXlt")) || is.atomic(column) && !is.complex(column))
}

columns_of <- function(table) {
  if (length(dim(table)) > 2) stop("A table needs rows and columns, and no third dimension.", call. = FALSE)
  if (!is.list(table) && is.null(dim(table))) return(list(value = table))
  columns <- if (is.list(table)) as.list(table) else lapply(seq_len(ncol(table)), function(k) unclass(table)[, k])
  names <- if (is.list(table)) names(table) else colnames(table)
  # Unnamed columns are numbered from 1, as R users count them.
  structure(columns, names = if (is.null(names)) seq_along(columns) else names)
}

as_table <- function(table, spare = FALSE) {
  if (is.null(table) || inherits(table, "python.builtin.object")) return(table)
  columns <- columns_of(table)
  odd <- spare & !vapply(columns, is_plain, TRUE)
  if (any(odd)) warning("Left out, as not one value in each row: ", toString(names(columns)[odd]), ".", call. = FALSE)
  kept <- !odd & !names(columns) %in% bookkeeping
  rows <- unique(vapply(columns[kept], NROW, 0))
  if (length(rows) > 1) stop("The columns of a table need the same length.", call. = FALSE)
  labelled <- !is.null(rownames(table)) && (!is.data.frame(table) || .row_names_info(table) > 0)
  names <- enc2utf8(names(columns)[kept])
  bridge()$table(unname(Map(as_column, columns[kept], names)), as.list(names),
                 if (labelled) as.list(rownames(table)), as.integer(max(rows, 0)))
}

weights_of <- function(table) {
  if (!".log_weight" %in% colnames(table)) return(NULL)
  logs <- columns_of(table)[[".log_weight"]]
  exp(logs - max(logs))
}

as_list_of_outputs <- function(outputs) {
  tables <- names(outputs)[vapply(outputs, function(part) length(dim(part)) == 2, TRUE)]
  if ("net_benefit" %in% tables) return(as_table(outputs[["net_benefit"]]))
  kept <- intersect(c("c", "e", "cost", "effectiveness", "parameters"), tables)
  if (!length(kept)) return(as_table(outputs))
  labels <- outputs[intersect(c("k", "interventions", "strategies"), names(outputs))]
  plain <- lapply(Filter(Negate(is.null), labels), function(part) as.list(as.vector(unname(unlist(part)))))
  reticulate::r_to_py(c(lapply(outputs[kept], as_table), plain))
}

proportions_of <- c(subgroups = "shares", scenarios = "probabilities")

# "subgroups" or "scenarios", if a PSA joins those.
kind_of <- function(psa) if (inherits(psa, "voi_psa")) Find(function(kind) kind %in% names(psa), names(proportions_of))

rejoined <- function(psa, inputs, whole) {
  kind <- kind_of(psa)
  invoke(bridge()$rejoined, kind, lapply(psa[[kind]], as_outputs, whole = TRUE), as.list(psa[[proportions_of[[kind]]]]),
         inputs = as_table(if (whole && !is.null(inputs)) inputs else psa$inputs, TRUE),
         notes = as.list(psa$notes), doubts = as.list(psa$doubts), provenance = psa$provenance)
}

# `inputs` are looked at for their weights, and with `whole` they become part of the PSA.
as_outputs <- function(outputs, inputs = NULL, whole = FALSE) {
  voi()
  if (inherits(outputs, "python.builtin.object") && !whole) return(outputs)
  if (!is.null(kind_of(outputs))) return(rejoined(outputs, inputs, whole))
  if (whole && is.null(inputs) && !is.null(unpooled(outputs))) {
    return(invoke(as_outputs(unpooled(outputs), whole = TRUE)$pooled))
  }
  as_one_psa(outputs, inputs, whole)
}

as_one_psa <- function(outputs, inputs, whole) {
  listed <- is.list(outputs) && !is.data.frame(outputs)
  given <- if (listed) as_list_of_outputs(unclass(outputs)) else as_table(outputs)
  read <- if (inherits(outputs, "voi_psa") || listed && !is.null(dim(outputs[["net_benefit"]]))) unclass(outputs)
  weights <- Find(Negate(is.null), list(read$weights, if (!listed) weights_of(outputs), weights_of(inputs)))
  if (is.null(read) && is.null(weights) && !whole) return(given)
  invoke(bridge()$with_origin, given, inputs = as_table(if (whole && !is.null(inputs)) inputs else read$inputs, TRUE),
         weights = as_table(weights), unit = read$unit, notes = as.list(read$notes), files = as.list(read$files),
         rows_in_file = read$rows_in_file, doubts = as.list(read$doubts), provenance = read$provenance)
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
  if (is.data.frame(value) || is.matrix(value)) return(as_table(value))
  if (is.list(value)) return(lapply(value, as_argument))
  if (is.factor(value)) return(as.character(value))
  if (!is.atomic(value)) value else if (length(value) == 1) as.vector(value) else as.list(unname(value))
}

# Where Python takes a mapping, a named vector will do.
named_as_lists <- function(arguments, names) {
  for (name in intersect(names, names(arguments))) {
    if (!is.null(names(arguments[[name]]))) arguments[[name]] <- as.list(arguments[[name]])
  }
  arguments
}

# The first rows of every table.
first_rows <- function(value, nsim) {
  if (is.null(nsim) || is.null(value)) return(value)
  if (!is.numeric(nsim) || length(nsim) != 1 || !isTRUE(nsim >= 1)) stop("nsim must be a number of rows.",
                                                                         call. = FALSE)
  if (!is.null(kind_of(value))) stop("nsim cannot be used with ", kind_of(value), ". Leave it out.", call. = FALSE)
  if (is.list(value) && !is.data.frame(value)) {
    tables <- c("c", "e", "cost", "effectiveness", "parameters", "net_benefit", "inputs", "weights")
    parts <- if (any(names(value) %in% tables)) names(value) %in% tables else TRUE
    value[parts] <- lapply(unclass(value)[parts], first_rows, nsim)
    return(value)
  }
  if (nsim > NROW(value)) stop("nsim is ", nsim, ", but there are only ", NROW(value), " rows.", call. = FALSE)
  if (is.null(dim(value))) value[seq_len(nsim)] else value[seq_len(nsim), , drop = FALSE]
}
