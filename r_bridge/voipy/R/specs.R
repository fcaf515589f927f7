# Methods and studies are plain lists until they are used, so they can be saved. R functions get a seed from voi.

voi_method <- function(name, ...) structure(list(from = "voi", name = name, options = list(...)), class = "voi_spec")

voi_study <- function(name, ...) {
  structure(list(from = "voi.studies", name = name, options = list(...)), class = "voi_spec")
}

with_seed <- function(rng, action) {
  before <- globalenv()$.Random.seed
  on.exit(if (is.null(before)) rm(".Random.seed", envir = globalenv()) else assign(".Random.seed", before, globalenv()))
  seed <- reticulate::py_to_r(module("builtins")$int(rng$integers(.Machine$integer.max)))
  set.seed(seed)
  action(seed)
}

as_array <- function(values) {
  module("numpy")$reshape(as.numeric(values), as.list(dim(as.array(values))), order = "F")
}

callback <- function(action) reticulate::r_to_py(action, convert = FALSE)

simulator <- function(action) {
  force(action)
  callback(function(inputs, n, rng) with_seed(rng, function(seed) {
    arguments <- list(from_frame(inputs), as.numeric(reticulate::py_to_r(n)))
    as_table(do.call(action, c(arguments, if (identical(names(formals(action))[3], "rng")) seed)))
  }))
}

likelihood <- function(action) {
  force(action)
  callback(function(summaries, inputs, n) {
    as_array(action(from_frame(summaries), from_frame(inputs), as.numeric(reticulate::py_to_r(n))))
  })
}

as_study <- function(study, pars = NULL) {
  if (is.function(study) && !inherits(study, "python.builtin.object")) return(voi_study("Custom", study, pars = pars))
  if (!is.null(pars)) stop("A built-in study names its own inputs. Leave pars out.", call. = FALSE)
  study
}

build <- function(spec) {
  voi()
  known <- reticulate::py_to_r(reticulate::py_get_attr(module(spec$from), "__all__"))
  if (!isTRUE(spec$name %in% known)) {
    stop("Unknown name '", spec$name, "'. See ?voi_study for the studies and methods.", call. = FALSE)
  }
  options <- Filter(Negate(is.null), spec$options)
  if (spec$name == "Combined") options <- lapply(options, as_study)
  if (spec$name == "Custom") {
    options[[1]] <- simulator(options[[1]])
    if (!is.null(options[["likelihood"]])) options[["likelihood"]] <- likelihood(options[["likelihood"]])
    if (!is.null(options[["pars"]])) options[["pars"]] <- as.list(options[["pars"]])
  }
  if (!is.null(names(options[["n0"]]))) options[["n0"]] <- as.list(options[["n0"]])
  # Python counts options from 0.
  if (spec$name == "GAM" && is.numeric(options[["reference"]])) options[["reference"]] <- options[["reference"]] - 1
  made <- do.call(module(spec$from)[[spec$name]], lapply(options, as_argument))
  if (spec$name == "Custom") bridge()$in_r(made) else made
}
