# The arguments of the package voi (Jackson and Heath), as its help pages describe them, turned into ours.

lacking <- c("inla", "bart", "earth", "so", "sal")

refuse_lacking <- function(method) {
  if (is.character(method) && length(method) == 1 && method %in% lacking) {
    stop("voipy has no method \"", method, "\". Use method = \"guided\", the default, which takes any number of ",
         "inputs; or \"gam\" or \"gp\".", call. = FALSE)
  }
}

unused <- function(names, why) {
  verb <- if (length(names) > 1) " were" else " was"
  if (length(names)) warning(toString(names), verb, " not used: ", why, call. = FALSE)
}

# There a formula has underscores for the spaces in names, and calls a built-in study's outcomes X1 and X2.
in_our_names <- function(formula, theirs, ours) {
  formula <- as_argument(formula)
  words <- gregexpr("`[^`]*`|[[:alpha:].][[:alnum:]._]*", formula)
  regmatches(formula, words) <- lapply(regmatches(formula, words), function(word) {
    ifelse(word %in% setdiff(theirs, ours), paste0("`", ours[match(word, theirs)], "`"), word)
  })
  formula
}

# The further arguments, with `method` in place of those that belong to one method.
with_method <- function(method, draws, dots, ours = NULL, theirs = gsub(" ", "_", ours)) {
  refuse_lacking(method)
  refuse_lacking(dots[["npreg_method"]])
  own <- dots[intersect(c("gam_formula", "gp_hyper_n", "maxSample", "Q", "npreg_method"), names(dots))]
  if (!is.null(own$gam_formula) && is.null(method)) method <- "gam"
  if (identical(method, "gam")) {
    formula <- if (!is.null(own$gam_formula)) in_our_names(own$gam_formula, theirs, ours)
    method <- voi_method("GAM", formula = formula, draws = draws)
    own$gam_formula <- NULL
  } else if (identical(method, "gp")) {
    method <- voi_method("GP", tuning_rows = own$gp_hyper_n)
    own$gp_hyper_n <- NULL
  } else if (identical(method, "is") || identical(method, "mm")) {
    method <- c(is = "importance", mm = "moment-matching")[[method]]
  }
  unused(names(own), "this method has no such setting here. See ?evppi.")
  c(dots[!names(dots) %in% c("gam_formula", "gp_hyper_n", "maxSample", "Q", "npreg_method")], list(method = method))
}

built_in <- function(study, pars, aux_pars) {
  counts <- c(binary = 1, trial_binary = 2, normal_known = 1)
  if (length(study) != 1 || !study %in% names(counts)) {
    stop("Unknown study. Use ", toString(dQuote(names(counts), FALSE)), ", a voi_study() or a function.", call. = FALSE)
  }
  if (length(pars) != counts[[study]]) {
    stop("study = \"", study, "\" needs ", counts[[study]], " of the inputs in pars, not ", length(pars), ".",
         call. = FALSE)
  }
  extra <- setdiff(names(aux_pars), if (study == "normal_known") "sd")
  if (length(extra)) stop("study = \"", study, "\" has no use for ", toString(extra), " in aux_pars.", call. = FALSE)
  switch(study,
    binary = voi_study("Binomial", pars),
    trial_binary = voi_study("TwoArmBinary", pars[1], pars[2]),
    normal_known = voi_study("NormalMean", pars, sd = c(aux_pars[["sd"]], 1)[1])
  )
}

# Call a user's function with those of the optional arguments that it names.
call_with <- function(action, first, optional) {
  do.call(action, c(first, optional[names(optional) %in% names(formals(action))]))
}

generated <- function(datagen_fn, likelihood, pars, informed, aux_pars, n) {
  if (!is.function(datagen_fn)) stop("datagen_fn must be a function of the inputs.", call. = FALSE)
  if (!"n" %in% names(formals(datagen_fn)) && length(n) > 1) {
    stop("Several sizes were given, so datagen_fn needs an argument n.", call. = FALSE)
  }
  strangers <- setdiff(names(aux_pars), c(names(formals(datagen_fn)),
                                          if (!is.null(likelihood)) names(formals(likelihood))))
  if (length(strangers)) stop("datagen_fn has no argument ", toString(strangers), ", as aux_pars needs.", call. = FALSE)
  optional <- function(n) c(list(n = n), if (!is.null(pars)) list(pars = pars), as.list(aux_pars))
  logs <- function(summaries, inputs, n) {
    one <- function(i) log(call_with(likelihood, list(summaries[i, , drop = FALSE], inputs), optional(n)))
    t(vapply(seq_len(nrow(summaries)), one, numeric(nrow(inputs))))
  }
  voi_study("Custom", function(inputs, n) call_with(datagen_fn, list(inputs), optional(n)), pars = informed,
            likelihood = if (!is.null(likelihood)) logs)
}

# The study, and the further arguments.
peer_study <- function(study, pars, n, method, draws, dots, datagen_fn, pars_datagen, aux_pars, likelihood) {
  posterior <- intersect(c("analysis_fn", "analysis_args", "model_fn", "par_fn", "mfargs"), names(dots))
  unused(posterior, "posteriors are found from the rows of the PSA, without running the model again.")
  dots <- dots[!names(dots) %in% posterior]
  outcomes <- NULL
  if (is.character(study)) {
    if (!is.null(datagen_fn)) stop("Give study or datagen_fn, not both.", call. = FALSE)
    unused(if (!is.null(likelihood)) "likelihood", "a built-in study has its own.")
    read <- if (is.null(pars_datagen)) pars else pars_datagen
    outcomes <- paste(if (identical(study, "normal_known")) "estimate" else "events", read)
    study <- built_in(study, read, aux_pars)
  } else if (!is.null(datagen_fn)) {
    if (!is.null(study)) stop("Give study or datagen_fn, not both.", call. = FALSE)
    if (identical(method, "mm") && is.null(likelihood) && "analysis_fn" %in% posterior) {
      warning("Moment matching needs a likelihood here, so the default regression on datagen_fn was used.",
              call. = FALSE)
      method <- NULL
    }
    study <- generated(datagen_fn, likelihood, pars, union(pars, pars_datagen), aux_pars, n)
  } else if (!all(vapply(list(pars_datagen, aux_pars, likelihood), is.null, TRUE))) {
    stop("pars_datagen, aux_pars and likelihood belong to datagen_fn, or to a study given by name.", call. = FALSE)
  } else {
    study <- as_study(study, pars)
  }
  c(list(study = study), with_method(method, draws, dots, outcomes, sprintf("X%d", seq_along(outcomes))))
}

recycled <- function(...) {
  values <- list(...)
  for (name in names(values)) {
    if (!is.numeric(values[[name]]) || anyNA(values[[name]]) || (name != "voi" && any(values[[name]] < 0))) {
      stop(name, " must be numbers", if (name != "voi") ", none below 0", ".", call. = FALSE)
    }
  }
  lapply(values, rep_len, max(lengths(values)))
}

pop_voi <- function(voi, pop, time, dis = 0.035) {
  given <- recycled(voi = bare(voi), pop = pop, time = time, dis = dis)
  given$voi * given$pop * ifelse(given$dis > 0, -expm1(-given$dis * given$time) / given$dis, given$time)
}

# In place of the top of a curve, for health that has no money value.
cheapest <- function(x) {
  size <- if (any(is.finite(x$cost_per_unit))) x$n[which.min(x$cost_per_unit)] else NA_real_
  data.frame(ind = c(x[["ind"]], 1)[1], enbsmax = NA_real_, nmax = size, nlower = NA_real_, nupper = NA_real_)
}

# Whether an EVSI is in health and not in money, with a warning if it is or may be, or if it may be a cohort's.
is_in_health <- function(evsi) {
  settings <- attr(evsi, "settings")
  unit <- setdiff(c(as.character(evsi[["unit"]]), settings[["unit"]]), c(NA, ""))
  for (text in c(settings[["may_be_health"]], settings[["may_be_a_cohort"]])) warning(text, call. = FALSE)
  if (length(unit)) {
    warning("The EVSI is in health (", toString(unit), "), which has no money value, so there is no net benefit. ",
            "See cost_per_unit, or give evsi() wtp, the money value of one.", call. = FALSE)
  }
  length(unit) > 0
}

enbs_opt <- function(x, pcut = 0.05, smooth = FALSE, smooth_df = NULL, keep_preds = FALSE) {
  if (!all(c("n", "enbs") %in% names(x))) stop("x needs the columns n and enbs.", call. = FALSE)
  if (!is.null(x[["cost_per_unit"]])) {
    warning("These outputs are health with no money value, so there is no net benefit. nmax is the size with the ",
            "least cost_per_unit.", call. = FALSE)
    return(cheapest(x))
  }
  curve <- data.frame(n = x$n, enbs = x$enbs)
  if (smooth) {
    if (length(unique(x$n)) < 4) stop("Smoothing needs at least four sizes.", call. = FALSE)
    size <- if (is.null(smooth_df)) min(6, length(unique(x$n)) - 1) else smooth_df
    fit <- mgcv::gam(stats::as.formula(sprintf("enbs ~ s(n, k = %d)", as.integer(size))), data = curve)
    curve <- data.frame(n = seq(min(x$n), max(x$n)))
    curve$enbs <- as.vector(stats::predict(fit, curve))
  }
  top <- which.max(curve$enbs)
  near <- curve$n[curve$enbs >= curve$enbs[top] - pcut * abs(curve$enbs[top])]
  best <- data.frame(ind = c(x[["ind"]], 1)[1], enbsmax = curve$enbs[top], nmax = curve$n[top], nlower = min(near),
                     nupper = max(near))
  structure(best, preds = if (smooth && keep_preds) curve)
}

# A number; a 95% range; or a mean and then that range.
mean_and_sd <- function(cost, name) {
  if (!is.numeric(cost) || !length(cost) %in% 1:3 || anyNA(cost) || any(cost < 0)) {
    stop(name, " must be a cost, a 95% range, or a mean and its range.", call. = FALSE)
  }
  ends <- range(utils::tail(cost, 2))
  c(if (length(cost) == 3) cost[1] else mean(ends), diff(ends) / 2 / stats::qnorm(0.975))
}

# With its names come its conventions: continuous discounting, and costs_pp for each of n.
peer_enbs <- function(evsi, costs_setup, costs_pp, pop, time, dis, ...) {
  value <- evsi[[if ("evsi" %in% names(evsi)) "evsi" else "estimate"]]
  if (is.null(value) || is.null(evsi[["n"]]) || anyNA(evsi[["n"]])) {
    stop("enbs needs the EVSI at known sizes: a data frame with the columns n and evsi.", call. = FALSE)
  }
  setup <- mean_and_sd(costs_setup, "costs_setup")
  each <- mean_and_sd(costs_pp, "costs_pp")
  cases <- expand.grid(row = seq_along(value), pop = pop, time = time, dis = dis)
  column <- function(name) c(evsi[[name]], rep(NA_real_, length(value)))[cases$row]
  k <- column(if ("k" %in% names(evsi)) "k" else "wtp")
  table <- data.frame(n = column("n"), wtp = k, evsi = value[cases$row])
  reach <- pop_voi(1, cases$pop, cases$time, cases$dis)
  table$cost <- setup[1] + each[1] * table$n
  table$enbs <- table$evsi * reach - table$cost
  spread <- sqrt(setup[2]^2 + (each[2] * table$n)^2)
  table$se <- sqrt(spread^2 + ifelse(is.na(column("se")), 0, column("se") * reach)^2)
  table[c("lower", "upper")] <- table$enbs + outer(table$se, stats::qnorm(c(0.025, 0.975)))
  if (!all(is.na(k))) table$k <- k
  table <- cbind(table, sd = spread, pce = 1 - stats::pnorm(0, table$enbs, spread), cases[-1])
  in_health <- is_in_health(evsi)
  if (in_health) {
    table[c("enbs", "se", "lower", "upper", "sd", "pce")] <- NA_real_
    table$gain <- table$evsi * reach
    table$cost_per_unit <- ifelse(table$gain > 0, table$cost / table$gain, Inf)
  }
  key <- do.call(paste, c(list(k, column("pars")), cases[-1]))
  table$ind <- match(key, unique(key))
  best <- do.call(rbind, lapply(split(table, table$ind), function(one) {
    if (in_health) cheapest(one) else enbs_opt(one, ...)
  }))
  table[c("enbsmax", "nmax")] <- best[table$ind, c("enbsmax", "nmax")]
  about <- table[match(best$ind, table$ind), intersect(c("k", "pop", "time", "dis"), names(table))]
  ends <- function(cost) as.list(cost[1] + c(-1, 1) * min(cost[1], stats::qnorm(0.975) * cost[2]))
  heads <- c(evsi[["participants"]] / evsi[["n"]], 1)[1]
  ours <- list(population = pop, horizon = time, discount = dis, discounting = "continuous", fixed_cost = ends(setup),
               cost_per_participant = ends(each / heads))
  structure(table, class = c("voipy", "data.frame"), enbsmax = data.frame(about, best, row.names = NULL),
            evsi = evsi, arguments = ours)
}
