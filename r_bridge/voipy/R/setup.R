# Finding Python, and calling it.

python <- new.env()

# Where voi is likely to be, if the user has not chosen a Python.
likely_python <- function(envname) {
  if (reticulate::virtualenv_exists(envname)) return(reticulate::virtualenv_python(envname))
  command <- Sys.which("voi")
  beside <- file.path(dirname(normalizePath(command, mustWork = FALSE)), c("python", "python.exe"))
  if (nzchar(command) && any(file.exists(beside))) beside[file.exists(beside)][1]
}

# R on Linux lists the system's library folders here. They are searched anyway, but listed they come first, and a Python
# started from R then loads the system's libpython in place of its own.
unlist_system_libraries <- function() {
  folders <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":", fixed = TRUE)[[1]]
  usual <- grepl("^(/usr)?/lib(64|/[^/]+-linux-gnu)?/?$", folders)
  if (any(usual)) Sys.setenv(LD_LIBRARY_PATH = paste(folders[!usual], collapse = ":"))
}

setup_voi <- function(source = NULL, interpreter = NULL, envname = "voipy") {
  unlist_system_libraries()
  if (!is.null(source)) {
    if (!reticulate::virtualenv_exists(envname)) {
      reticulate::virtualenv_create(envname, python = interpreter, packages = FALSE)
    }
    interpreter <- reticulate::virtualenv_python(envname)
    source <- if (file.exists(source)) normalizePath(source) else source
    if (system2(interpreter, c("-m", "pip", "install", "--upgrade", shQuote(source))) != 0) {
      stop("pip could not install voi from ", source, ". It needs Python 3.11 or later.", call. = FALSE)
    }
  }
  if (!is.null(interpreter)) {
    reticulate::use_python(interpreter, required = TRUE)
  } else if (!reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    likely <- likely_python(envname)
    if (!is.null(likely)) reticulate::use_python(likely, required = FALSE)
  }
  python$voi <- tryCatch(module("voi"), error = function(e) {
    stop("The Python package voi did not load (", trimws(conditionMessage(e)), "). Restart R, then run ",
         "setup_voi(source = \"folder or git URL of voi\") to install it, or setup_voi(interpreter = \"path\") ",
         "to name a Python that has it.", call. = FALSE)
  })
  invisible(reticulate::py_config()$python)
}

# Nothing is converted unasked: reticulate's own conversions fail on some versions of NumPy and pandas.
module <- function(name) reticulate::import(name, convert = FALSE)

voi <- function() {
  if (is.null(python$voi)) setup_voi()
  python$voi
}

bridge <- function() module("voi._voipy")

readable <- function(expression) {
  tryCatch(expression, error = function(e) {
    text <- sub("^([A-Za-z_.]*\\.)?(InputError|TaskError|RUnavailable): ", "", conditionMessage(e))
    stop(trimws(sub("\\s*Run [^\n]*py_last_error.*$", "", text)), call. = FALSE)
  })
}

run <- function(.name, ...) {
  action <- voi()[[.name]]
  readable(do.call(action, lapply(Filter(Negate(is.null), list(...)), as_argument)))
}
