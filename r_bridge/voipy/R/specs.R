# Methods and studies are plain lists until they are used, so they can be saved. R functions get a seed from voi.

voi_method <- function(name, ...) structure(list(from = "voi", name = name, options = list(...)), class = "voi_spec")

voi_study <- function(name, ...) {
  structure(list(from = "voi.studies", name = name, options = list(...)), class = "voi_spec")
}

with_seed <- function(rng, action) {
  seed <- reticulate::py_to_r(module("builtins")$int(rng$integers(.Machine$integer.max)))
  keeping_seed({
    set.seed(seed)
    action(seed)
  })
}

as_array <- function(values) {
  module("numpy")$reshape(as.numeric(values), as.list(dim(as.array(values))), order = "F")
}

callback <- function(action) reticulate::r_to_py(action, convert = FALSE)

# Inputs come back from Python as numbers and text. Give each column the type that the user's own table had.
typed_like <- function(frame, original) {
  table <- from_frame(frame)
  original <- if (!is.null(original) && !inherits(original, "python.builtin.object")) columns_of(original)
  for (name in intersect(names(table), names(original))) {
    own <- original[[name]]
    if (is.factor(own) || is.object(own)) {
      table[[name]] <- own[match(table[[name]], if (is.factor(own)) own else as.numeric(own))]
    } else {
      storage.mode(table[[name]]) <- storage.mode(own)
    }
  }
  table
}

simulator <- function(action, original) {
  force(action)
  callback(function(inputs, n, rng) {
    arguments <- list(typed_like(inputs, original), as.numeric(reticulate::py_to_r(n)))
    seeded <- identical(names(formals(action))[3], "rng")
    as_table(with_seed(rng, function(seed) do.call(action, c(arguments, if (seeded) seed))))
  })
}

log_likelihood <- function(action, original) {
  force(action)
  callback(function(summaries, inputs, n) {
    as_array(action(from_frame(summaries), typed_like(inputs, original), as.numeric(reticulate::py_to_r(n))))
  })
}

survival_curve <- function(action, original) {
  force(action)
  callback(function(inputs, times) as_array(action(typed_like(inputs, original), reticulate::py_to_r(times$tolist()))))
}

as_study <- function(study, pars = NULL) {
  if (is.function(study) && !inherits(study, "python.builtin.object")) return(voi_study("Custom", study, pars = pars))
  if (!is.null(pars)) stop("A built-in study names its own inputs. Leave pars out.", call. = FALSE)
  study
}

# The options with each R function wrapped for Python.
wrapped <- function(name, options, inputs) {
  if (name == "Custom") {
    options[[1]] <- simulator(options[[1]], inputs)
    if (!is.null(options[["likelihood"]])) options[["likelihood"]] <- log_likelihood(options[["likelihood"]], inputs)
    if (!is.null(options[["pars"]])) options[["pars"]] <- as.list(options[["pars"]])
  }
  if (name == "Survival") options <- rapply(options, survival_curve, "function", how = "replace", original = inputs)
  if (name == "Combined") options <- lapply(options, as_study)
  # Python counts options from 0.
  if (name == "GAM" && is.numeric(options[["reference"]])) options[["reference"]] <- options[["reference"]] - 1
  lapply(named_as_lists(options, "n0"), function(one) if (inherits(one, "voi_spec")) build(one, inputs) else one)
}

build <- function(spec, inputs = NULL) {
  if (!inherits(spec, "voi_spec")) return(spec)
  voi()
  known <- reticulate::py_to_r(reticulate::py_get_attr(module(spec$from), "__all__"))
  if (!isTRUE(spec$name %in% known)) {
    stop("Unknown name '", spec$name, "'. See ?voi_study for the studies and methods.", call. = FALSE)
  }
  options <- Filter(Negate(is.null), spec$options)
  made <- do.call(invoke, c(list(module(spec$from)[[spec$name]]), wrapped(spec$name, options, inputs)))
  has_function <- spec$name %in% c("Custom", "Survival") && any(rapply(options, is.function))
  if (has_function) bridge()$in_r(made) else made
}
