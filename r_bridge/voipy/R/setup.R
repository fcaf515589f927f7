# Finding Python, and installing voi into it.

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

# A bare name would make pip fetch some other package of that name.
checked_source <- function(source) {
  if (!is.character(source) || length(source) != 1) stop("source must be one path or URL.", call. = FALSE)
  if (grepl("^(git\\+|https?://|file://)", source)) return(source)
  if (!file.exists(source) || (dir.exists(source) && !file.exists(file.path(source, "pyproject.toml")))) {
    stop("There is no copy of voi at '", source, "', as seen from ", getwd(), ". Give the folder that holds its ",
         "pyproject.toml, a wheel, or a git+ URL.", call. = FALSE)
  }
  normalizePath(source, winslash = "/")
}

# From version 1.41, reticulate can make an environment by itself, if no other is found. No package index has our voi,
# so it must be told where the source is.
.onLoad <- function(libname, pkgname) {
  if (!"py_require" %in% getNamespaceExports("reticulate")) return()
  source <- Sys.getenv("VOIPY_SOURCE")
  packages <- if (nzchar(source)) {
    source <- checked_source(source)
    if (file.exists(source)) source <- paste0("file:///", utils::URLencode(sub("^/", "", source)))
    paste("voi @", source)
  }
  declare <- getExportedValue("reticulate", "py_require")
  if (!reticulate::py_available()) declare(packages, python_version = ">=3.11")
}

install_from <- function(source, interpreter, envname) {
  if (!reticulate::virtualenv_exists(envname)) {
    reticulate::virtualenv_create(envname, python = interpreter, packages = FALSE)
  }
  interpreter <- reticulate::virtualenv_python(envname)
  if (system2(interpreter, c("-m", "pip", "install", "--upgrade", shQuote(source))) != 0) {
    stop("pip could not install voi from ", source, ". It needs Python 3.11 or later.", call. = FALSE)
  }
  interpreter
}

setup_voi <- function(source = NULL, interpreter = NULL, envname = "voipy") {
  unlist_system_libraries()
  if (!is.null(source)) {
    source <- checked_source(source)
    interpreter <- install_from(source, interpreter, envname)
  }
  if (!is.null(interpreter)) {
    reticulate::use_python(interpreter, required = TRUE)
  } else if (!reticulate::py_available() && !nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    likely <- likely_python(envname)
    if (!is.null(likely)) reticulate::use_python(likely, required = FALSE)
  }
  mend <- paste("Restart R, then run setup_voi(source = \"folder or git URL of voi\") to install it, or",
                "setup_voi(interpreter = \"path\") to name a Python that has it.")
  found <- tryCatch(keeping_seed(module("voi")), error = function(e) {
    stop("The Python package voi did not load (", trimws(conditionMessage(e)), "). ", mend, call. = FALSE)
  })
  bridge <- tryCatch(module("voi._voipy"), error = function(e) NULL)
  if (is.null(bridge) || !identical(reticulate::py_to_r(bridge$PROTOCOL), protocol)) {
    stop("voipy ", utils::packageVersion("voipy"), " needs the Python package voi from the same copy of the ",
         "repository, and ", reticulate::py_config()$python, " has another version. ", mend, call. = FALSE)
  }
  python$voi <- found
  python$bridge <- bridge
  invisible(reticulate::py_config()$python)
}
