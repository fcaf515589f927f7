# Methods that run the model again.

two_level <- function(name, outer, inner, se, ...) {
  voi()
  draw <- callback(function(rows, count, rng) {
    sizes <- lapply(list(rows, count), reticulate::py_to_r)
    drawn <- with_seed(rng, function(seed) inner(outer(sizes[[1]]), sizes[[2]]))
    if (is.list(drawn)) reticulate::tuple(as_array(drawn[[1]]), as_array(drawn[[2]])) else as_array(drawn)
  })
  # The outer draws stay in R: Python's outer step only passes their number on.
  result <- run(name, callback(function(rows, rng) rows), draw, se = se, ...)
  if (reticulate::py_to_r(result$settings)$reached) suppressWarnings(from_result(result)) else from_result(result)
}

nested_mc <- function(outer, inner, se, ...) two_level("nested_mc", outer, inner, se, ...)

multilevel_mc <- function(outer, inner, se, ...) two_level("multilevel_mc", outer, inner, se, ...)

# A model's net benefits for one set of inputs: a row for each threshold.
net_benefits <- function(model_fn, values, k) {
  out <- do.call(model_fn, values[names(values) %in% names(formals(model_fn))])
  if (is.null(dim(out)) || nrow(out) == 1) return(matrix(unlist(out), 1))
  if (nrow(out) != 2 || is.null(k)) {
    stop("model_fn must return net benefits; or two rows, effects and costs, with the thresholds in k.", call. = FALSE)
  }
  out <- as.matrix(out)[if (setequal(rownames(out), c("e", "c"))) c("e", "c") else 1:2, ]
  outer(k, out[1, ]) - rep(out[2, ], each = length(k))
}

# Two plain loops, on R's own random numbers. The estimate is high when ninner is small.
evppi_mc <- function(model_fn, par_fn, pars, nouter, ninner, k = NULL, mfargs = NULL, verbose = FALSE, wtp = k) {
  draw <- function(count, given = list()) {
    drawn <- call_with(par_fn, list(count), given)
    as.data.frame(if (is.null(dim(drawn))) as.list(drawn) else drawn)
  }
  known <- draw(nouter)
  strangers <- setdiff(pars, intersect(names(known), names(formals(model_fn))))
  if (length(strangers)) stop("par_fn and model_fn must both have ", toString(strangers), ".", call. = FALSE)
  means <- lapply(seq_len(nouter), function(i) {
    if (verbose) message("Outer draw ", i, " of ", nouter)
    given <- as.list(known[i, pars, drop = FALSE])
    rest <- replace(draw(ninner, given), pars, given)
    each <- function(j) net_benefits(model_fn, c(lapply(rest, `[[`, j), mfargs[!names(mfargs) %in% names(rest)]), wtp)
    Reduce(`+`, lapply(seq_len(ninner), each)) / ninner
  })
  best <- max.col(Reduce(`+`, means), "first")
  gains <- do.call(rbind, lapply(means, function(nb) apply(nb, 1, max) - nb[cbind(seq_along(best), best)]))
  value <- colMeans(gains)
  se <- apply(gains, 2, stats::sd) / sqrt(nouter)
  table <- data.frame(measure = "EVPPI", pars = toString(pars), n = NA_real_, wtp = c(wtp, NA)[seq_along(value)],
                      method = "two-level", estimate = value, se = se, lower = value + stats::qnorm(0.025) * se,
                      upper = value + stats::qnorm(0.975) * se, evppi = value)
  table$k <- wtp[seq_along(value)]
  structure(table, class = c("voipy", "data.frame"))
}
