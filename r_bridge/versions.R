cat("\nfound R", as.character(getRversion()), "\n")
for (package in c("mgcv", "reticulate")) {
  if (requireNamespace(package, quietly = TRUE)) cat("found", package, utils::packageDescription(package)$Version, "\n")
}
