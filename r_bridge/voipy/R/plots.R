# Quick plots, in base graphics.

draw_curves <- function(table, x, y, by, labels, ...) {
  curves <- split(table, factor(by, unique(by)))
  colours <- rep_len(grDevices::palette.colors(8)[c(6, 7, 4, 8, 2, 3, 1)], length(curves))
  frame <- list(x = range(table[[x]]), y = range(0, table[[y]], table$lower, table$upper, na.rm = TRUE), type = "n")
  do.call(graphics::plot, utils::modifyList(c(frame, labels), list(...)))
  for (k in seq_along(curves)) {
    curve <- curves[[k]][order(curves[[k]][[x]]), ]
    graphics::polygon(c(curve[[x]], rev(curve[[x]])), c(curve$lower, rev(curve$upper)), border = NA,
                      col = grDevices::adjustcolor(colours[k], 0.15))
    graphics::lines(curve[[x]], curve[[y]], type = if (nrow(curve) > 20) "l" else "o", pch = 20, col = colours[k])
  }
  if (length(curves) %in% 2:10) graphics::legend("topright", names(curves), col = colours, lty = 1, bty = "n")
}

draw_dots <- function(table, y, labels, order, label, ...) {
  names <- unique(if (order) labels[order(-table[[y]])] else labels)
  place <- length(names) + 1 - match(labels, names)
  width <- min(max(graphics::strwidth(names, "inches")) + 0.4, graphics::par("din")[1] / 2)
  before <- graphics::par(mai = replace(graphics::par("mai"), 2, width))
  on.exit(graphics::par(before))
  frame <- list(x = table[[y]], y = place, xlim = range(0, table$lower, table$upper, table[[y]], na.rm = TRUE),
                ylim = c(0.5, length(names) + 0.5), yaxt = "n", xlab = label, ylab = "", pch = 19)
  do.call(graphics::plot, utils::modifyList(frame, list(...)))
  graphics::segments(table$lower, place, table$upper, place)
  graphics::axis(2, rev(seq_along(names)), names, las = 1, tick = FALSE)
}

# What tells one curve from another, beside the axis.
case_of <- function(table, without) {
  cases <- c("study", "pars", "method", "population", "horizon", "discount", "pop", "time", "dis", "wtp")
  cases <- Filter(function(name) length(unique(table[[name]])) > 1, setdiff(intersect(cases, names(table)), without))
  words <- lapply(cases, function(name) if (is.numeric(table[[name]])) paste(name, table[[name]]) else table[[name]])
  if (length(words)) do.call(paste, c(words, sep = ", ")) else rep(c(table$pars, "")[1], nrow(table))
}

plot.voipy <- function(x, y, type = NULL, order = FALSE, top = NULL, ...) {
  table <- as.data.frame(x)
  value <- if ("enbs" %in% names(table)) "enbs" else "estimate"
  if (!missing(y) || !all(c(value, "lower", "upper") %in% names(table))) return(NextMethod())
  label <- if (value == "enbs") "Expected net benefit of sampling" else table$measure[1]
  if (!is.null(top)) table <- table[table$pars %in% utils::head(unique(table$pars[order(-table[[value]])]), top), ]
  along <- Find(function(name) length(unique(table[[name]])) > 1, c("n", "wtp"))
  type <- match.arg(if (is.null(type) && is.null(along)) "dots" else type, c("curves", "dots"))
  if (type == "dots") {
    draw_dots(table, value, case_of(table, "wtp"), order, label, ...)
  } else if (is.null(along)) {
    stop("Curves need several sizes or thresholds. Use type = \"dots\".", call. = FALSE)
  } else {
    labels <- list(xlab = c(n = "Size of the study, n", wtp = "Willingness to pay")[[along]], ylab = label)
    draw_curves(table, along, value, case_of(table, along), labels, ...)
  }
  invisible(x)
}

check_regression <- function(x, pars = NULL, n = NULL, comparison = 1, outcome = NULL, plot = TRUE) {
  fits <- attr(x, "fits")
  if (!length(fits)) stop("No fit was kept. Use a regression method, with check = TRUE.", call. = FALSE)
  if (!is.null(outcome)) message("Costs and effects are checked together, as net benefit.")
  pars <- if (is.null(pars)) fits$rows$pars[1] else toString(pars)
  if (is.null(n)) n <- fits$rows$n[1]
  fits <- lapply(fits, function(part) part[gsub(" ", "", part$pars) == gsub(" ", "", pars) & part$n %in% n, ])
  rows <- fits$rows[fits$rows$option %in% unique(fits$rows$option)[comparison], ]
  if (!nrow(rows)) stop("This result has no such pars, n or comparison.", call. = FALSE)
  rows$residual <- rows$observed - rows$fitted
  if (plot) {
    graphics::plot(rows$fitted, rows$residual, pch = ".", xlab = "Fitted", ylab = "Residual", main = rows$option[1])
    graphics::abline(h = 0, col = "grey")
    graphics::lines(stats::lowess(rows$fitted, rows$residual, 0.2, iter = 0), lwd = 2)
  }
  invisible(list(terms = fits$terms, rows = rows))
}
